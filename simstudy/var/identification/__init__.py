"""From a reduced form to structural shocks."""
