"""Build each application's input from the public source files listed in docs/replications.md."""

import numpy as np
import pandas as pd

CURRENCIES = {"ca": "cad", "jp": "jpy", "uk": "gbp", "de": "dem", "fr": "frf", "it": "itl"}
FRED = "BEA, BLS and Federal Reserve Board, through FRED (Federal Reserve Bank of St. Louis)"
G7 = (
    "Molodtsova and Papell (2009), from the IMF's International Financial Statistics, FRED "
    "and the OECD"
)


def load(folder, name, frequency):
    table = pd.read_csv(folder / f"{name}.csv", index_col="date")
    return table.set_axis(pd.PeriodIndex(table.index, freq=frequency))


def quarterly(monthly):
    return monthly.groupby(monthly.index.asfreq("Q")).mean()


def log_real_rate(g7, country):
    dollars = g7["usd_per_gbp"] if country == "uk" else 1 / g7[f"{CURRENCIES[country]}_per_usd"]
    return np.log(dollars * g7[f"cpi_{country}"] / g7["cpi_us"])


def gursel_chapter_2(folder):
    g7 = quarterly(load(folder, "g7_monthly", "M"))
    output = np.log1p(load(folder, "g7_gdp_growth", "Q") / 100).cumsum()
    columns = {}
    for country in CURRENCIES:
        columns[f"y_{country}"] = output["growth_us"] - output[f"growth_{country}"]
        columns[f"q_{country}"] = log_real_rate(g7, country)
        columns[f"p_{country}"] = np.log(g7["cpi_us"] / g7[f"cpi_{country}"])
    return pd.DataFrame(columns)


def gursel_chapter_3(folder):
    us = quarterly(load(folder, "us_monthly", "M"))
    accounts = load(folder, "us_quarterly", "Q")
    money = np.log(us["M1SL"] * accounts["GDPC1"] / accounts["GDP"])
    domestic = pd.DataFrame({"y": np.log(accounts["GDPC1"]), "mp": money, "i": us["TB3MS"]})
    return domestic.join(gursel_chapter_2(folder))


def jang_ogaki_2001(folder):
    g7, us = load(folder, "g7_monthly", "M"), load(folder, "us_monthly", "M")
    logs = {"y_us": g7["ip_us"], "p_us": g7["cpi_us"], "y_jp": g7["ip_jp"]}
    rates = {
        "r_jp": g7["rate_jp"],
        "r_ff": g7["rate_us"],
        "nbrx": 100 * (1 - us["BORROW"] / us["TOTRESNS"]),
    }
    return pd.DataFrame(
        {name: 100 * np.log(x) for name, x in logs.items()}
        | rates
        | {"e_r": 100 * log_real_rate(g7, "jp")}
    )


def jang_2008(folder):
    accounts = load(folder, "us_quarterly", "Q")
    us = quarterly(load(folder, "us_monthly", "M"))
    m2 = us["M2SL"].fillna(load(folder, "us_money_balke_gordon", "Q")["M2"])
    private = accounts["GDPC1"] - accounts["GCEC1"]
    p = np.log((accounts["GDP"] - accounts["GCE"]) / private)
    per_head = {"y": np.log(private / us["CNP16OV"]), "mp": np.log(m2 / us["CNP16OV"]) - p}
    return pd.DataFrame(per_head | {"R": us["TB3MS"], "dp": 400 * p.diff()})


def benkwitz_luetkepohl_wolters_1999(folder):
    m1, m3 = load(folder, "german_m1", "Q"), load(folder, "german_m3", "Q")
    first = {"m1": m1["m1"] + m1["p"], "p": m1["p"], "y": m1["gnp"], "R": m1["R"]}
    # The own rate of M3 is not available, so the bond rate stands in for the spread.
    return pd.DataFrame(
        first | {"real_m3": m3["m"], "dp": m3["Dp"], "gnp": m3["gnp"], "spread": m3["R"]}
    )


def floyd_2005(folder):
    g7, us = load(folder, "g7_monthly", "M"), load(folder, "us_monthly", "M")
    accounts = load(folder, "us_quarterly", "Q").reindex(us.index.asfreq("Q")).set_axis(us.index)
    first = {
        "gdp": accounts["GDPC1"],
        "deflator": accounts["GDP"] / accounts["GDPC1"],
        "rate": us["CP3Mx"],
        "base": us["AMBSL"],
    }
    return pd.DataFrame(
        first | {"real_fx": np.exp(log_real_rate(g7, "ca")), "nominal_fx": 1 / g7["cad_per_usd"]}
    )


def external_instruments(folder):
    oil = load(folder, "oil", "M").rename(columns={"instrument": "shortfall"})
    return oil.join(load(folder, "gertler_karadi", "M"), how="outer")


APPLICATIONS = {
    build.__name__: (build, credit)
    for build, credit in {
        gursel_chapter_2: f"{G7}; OECD quarterly GDP.",
        gursel_chapter_3: f"{FRED}; {G7}; OECD quarterly GDP.",
        jang_ogaki_2001: f"{G7}; reserves from the Federal Reserve Board, through FRED.",
        jang_2008: f"{FRED}; M2 before 1959 from Balke and Gordon (1986).",
        benkwitz_luetkepohl_wolters_1999: "Deutsche Bundesbank and DIW, as JMulTi's sample "
        "data (Lütkepohl and Krätzig 2004). M1 and its GNP are per head, and the bond rate stands "
        "in for the spread.",
        floyd_2005: f"{FRED}; FRED-MD (McCracken and Ng 2016); {G7}.",
        external_instruments: "Gertler and Karadi (2015), with the premium of Gilchrist and "
        "Zakrajšek (2012), CC BY 4.0, American Economic Association; Kilian (2008, 2009), as in "
        "Montiel Olea, Stock and Watson (2021).",
    }.items()
}
