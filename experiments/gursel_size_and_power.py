"""Gursel (2002), chapter 1: size and power of MRR and GPH. The same as `simstudy run gursel`."""

from simstudy import rejection_rate, select, to_table
from simstudy.studies import gursel_study, write_report

OUT = "results/gursel"

cube = gursel_study().run(reps=10_000, seed=0, out=OUT)
print(to_table(rejection_rate(select(cube, process="semi_markov", n=1000))))
print(write_report(OUT))
