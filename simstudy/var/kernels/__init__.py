"""The compiled core. Everything here works on packed arrays, sixteen systems at a time."""
