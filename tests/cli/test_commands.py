import io
import json
import re
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import claimdep as cd
from claimdep.catalogue import MODELS
from claimdep.cli import main
from claimdep.core.registry import public
from models.test_factor_copula import GAUSSIAN, truth
from portfolio.test_deductibles import payments
from support import REFERENCE, amounts, run_module

KEYS = "--policy id --period year --amount amount"


@pytest.fixture
def claimdep(tmp_path, monkeypatch, capsys):
    """Runs a command line beside book.csv, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    amounts().policies.to_csv("book.csv", index=False)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["claimdep", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_holds_the_python_fit(claimdep):
    options = "--exposure e --severity x+g -o structure=ar1 -o df=4.5 --json --save fit.json"
    status, out, _ = claimdep(f"fit copula-credibility book.csv {KEYS} {options}")
    fit = cd.CopulaCredibility(severity="x+g", structure="ar1", df=4.5).fit(amounts())
    result = strict_json(out)
    assert (status, result["converged"], result["warnings"]) == (0, True, [])
    for key in ("params", "bse"):
        assert result[key] == pytest.approx(getattr(fit, key).to_dict(), rel=1e-5)
    assert [result[k] for k in ("llf", "aic", "bic")] == pytest.approx([fit.llf, fit.aic, fit.bic])
    assert cd.load("fit.json").llf == result["llf"]


def test_a_model_with_no_likelihood_prints_nulls(claimdep):
    result = strict_json(claimdep(f"fit buhlmann book.csv {KEYS} --json")[1])
    assert result["llf"] is result["bse"]["within"] is None


def test_warnings_go_to_standard_error_and_name_lines(claimdep):
    rows = amounts().policies
    rows.loc[0, "amount"] = 0
    rows.to_csv("book.csv", index=False)
    _, out, err = claimdep(f"fit copula-credibility book.csv {KEYS} --json")
    assert err == f"Warning: {strict_json(out)['warnings'][0]}\n"
    assert "line 2" in err
    assert claimdep(f"fit copula-credibility book.csv {KEYS} --strict")[0] == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bulmann book.csv", "Did you mean 'buhlmann'"),
        ("buhlmann absent.csv", "Cannot read absent.csv"),
        ("buhlmann book.csv --severity x", "no option 'severity'"),
        ("buhlmann book.csv -o copula=t", "no option 'copula'"),
        ("buhlmann book.csv --exposure yaer", "Did you mean 'year'"),
        ("buhlmann book.csv --save book.csv", "would be overwritten"),
        ("buhlmann book.csv --save absent/fit.json", "folder that exists"),
        ("copula-credibility book.csv -o df", "KEY=VALUE"),
        ("copula-credibility book.csv -o df=3 -o df=4", "given twice"),
    ],
)
def test_mistakes_get_a_message(claimdep, line, message):
    status, out, err = claimdep(f"fit {line} {KEYS}")
    assert (status, out) == (2, "")
    assert message in err


def test_help_names_every_model(claimdep):
    text = "".join(claimdep("fit --help")[1].split())
    assert [name for name in public() if name not in text] == []


def test_help_loads_no_numerical_library():
    code = "import sys, claimdep.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("model", [name for name in public() if name != "paired-copula"])
def test_every_model_fits_saves_and_predicts_as_in_python(claimdep, model):
    book = truth(GAUSSIAN, 80).simulate(1)
    history, holdout = book.split(2004)
    for name, table in {
        "past": history.policies,
        "claims": history.claims,
        "new": holdout.policies,
    }.items():
        table.to_csv(f"{name}.csv", index=False, sep=";", decimal=",")
    status, out, _ = claimdep(
        f"fit {model} past.csv --claims claims.csv {KEYS} --count count --exposure e "
        "--json --save fit.json"
    )
    assert (status, strict_json(out)["converged"]) == (0, True)
    assert (
        claimdep(
            "predict fit.json new.csv --history past.csv --claims claims.csv --output out.csv"
        )[0]
        == 0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cd.ClaimdepWarning)
        expected = MODELS[model]().fit(history).predict(holdout, history).mean
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], expected, rtol=1e-4)


def test_predict_joins_two_fits_and_adds_risk_measures(claimdep):
    book = truth(GAUSSIAN, 80).simulate(1)
    book.policies.assign(amount=book.totals).to_csv("book.csv", index=False)
    claimdep("fit mvnb book.csv --policy id --period year --count count --save n.json")
    claimdep(f"fit mvgp book.csv {KEYS} --count count --save c.json")
    pd.DataFrame({"ID": [3], "Year": 2005}).to_csv("new.csv", index=False)
    out = claimdep("predict n.json new.csv --severity c.json --history book.csv --level 0.99")[1]
    assert out.startswith("ID,Year,mean,var,tvar\n3,2005,")
    assert "not a saved fit" in claimdep("predict book.csv new.csv")[2]


def test_codes_stay_apart_from_the_fit_to_a_file_with_one_of_them(claimdep):
    Path("p.csv").write_text("trade,n\n10.1,1\n10.10,3\n10.2,2\n")
    Path("new.csv").write_text("trade\n10.10\n")
    assert claimdep("fit poisson p.csv --count n --frequency C(trade) --save f.json")[2] == ""
    header, mean = claimdep("predict f.json new.csv")[1].split()
    assert (header, float(mean)) == ("mean", pytest.approx(3))


def test_an_extract_is_checked_fitted_and_renewed(claimdep):
    Path("p.csv").write_text(
        "id,from,to,when\n1,20210701,20211231,01/02/2021\n1,20210101,20210630,01/02/2021\n"
        "1,20220101,20221231,01/02/2021\nTotal,,,\n"
    )
    Path("c.csv").write_text(
        "pol,ref,on,paid\n1,a,2021-03-01,90\n1,a,2021-03-01,-20\n9,b,2021-03-01,5\n"
    )
    Path("new.csv").write_text("id,from,to\n1,20230101,20241231\n")
    given = (
        "p.csv --claims c.csv --policy id --claims-policy pol --period from --end to --date on "
        "--claim ref --amount paid --repeated sum"
    )
    status, out, _ = claimdep(f"check {given}")
    assert status == 0
    for line in (
        r"when +AMBIGUOUS",
        r"on +date +date +0 +2021-03-01 to",
        r"2021 +1 +1.00 +1 +1 +70.00",
        "Set aside 1 row of totals: line 5",
        "Set aside 1 claim with no policy row",
    ):
        assert re.search(line, out), out
    periods = strict_json(claimdep(f"check {given} --json")[1])["periods"]
    assert [(row["period"], row["claims"]) for row in periods] == [(2021, 1), (2022, 0)]
    claimdep(f"fit poisson {given} --save f.json")
    out = claimdep("predict f.json new.csv --history p.csv --claims c.csv --repeated sum")[1]
    assert pd.read_csv(io.StringIO(out)).iloc[0].tolist() == pytest.approx(
        [1, 20230101, 20241231, 1]
    )


def test_check_shows_the_types_before_an_error(claimdep):
    status, out, err = claimdep("check book.csv --policy id --period year --count g")
    assert (status, bool(re.search(r"g +count +text", out))) == (2, True)
    assert "must hold finite numbers" in err


def test_a_pair_needs_no_keys(claimdep):
    rows = amounts().policies.assign(top=lambda t: t["amount"].where(t["x"] > 1.5))
    rows.to_csv("pairs.csv", index=False)
    options = "-o second=e -o limit=top -o sizes=gamma -o copula=frank"
    out = claimdep(f"fit paired-copula pairs.csv --amount amount {options} --json --save fit.json")[
        1
    ]
    model = cd.PairedCopula(second="e", limit="top", sizes="gamma", copula="frank")
    assert strict_json(out)["llf"] == pytest.approx(
        model.fit(cd.Portfolio(rows, amount="amount")).llf
    )
    assert claimdep("predict fit.json pairs.csv --level 0.9")[1].startswith("mean,var,tvar")


def test_a_saved_fit_of_an_unknown_model_names_the_plugin_option(claimdep):
    claimdep(f"fit buhlmann book.csv {KEYS} --save fit.json")
    Path("fit.json").write_text(Path("fit.json").read_text().replace('"buhlmann"', '"mine"'))
    assert "--plugin" in claimdep("predict fit.json book.csv")[2]
    assert "Cannot import the plugin" in claimdep("predict fit.json book.csv --plugin absent.py")[2]


def test_predict_repeats_warnings_flags_rows_and_rescales(tmp_path):
    rows = [f"{i},{'abc'[i % 3]},{i % 4 * (i % 3 < 2)}" for i in range(60)]
    (tmp_path / "p.csv").write_text("\n".join(["id,g,n", *rows]))
    fit = ["fit", "poisson", "p.csv", "--count", "n", "--frequency", "g", "--save", "f", "--json"]
    assert '"balance": ' in run_module(tmp_path, "claimdep", *fit).stdout
    said = run_module(tmp_path, "claimdep", "predict", "f", "p.csv", "--balanced").stdout
    assert "Warning: Not converged" in said and "mean,balanced,flag" in said
    assert said.count(",not determined by the data") == 20


def test_fit_check_and_predict_take_a_description_or_a_name(claimdep):
    Path("book.yaml").write_text(
        "version: 1\ntitle: Mine\npolicies: {file: book.csv}\nterms: {frequency: g, severity: x}\n"
        "columns: {policy: id, period: year, amount: amount, exposure: e}\n"
    )
    by_flags = f"book.csv {KEYS} --exposure e --severity"
    for command in ("fit copula-credibility {} --save fit.json", "check {} --frequency g"):
        assert claimdep(command.format("book.yaml")) == claimdep(command.format(f"{by_flags} x"))
    assert "severity.x" not in claimdep("fit copula-credibility book.yaml --severity g")[1]
    assert "names its own files" in claimdep("fit tweedie book.yaml --policy id")[2]
    assert "would be overwritten" in claimdep("fit tweedie book.yaml --save book.csv")[2]

    status, renewals, _ = claimdep("predict fit.json book.yaml --renew")
    assert (status, renewals) == claimdep("predict fit.json book.csv --renew")[:2]
    premiums = pd.read_csv(io.StringIO(renewals))
    rows = amounts().renewed().policies.merge(premiums[["id", "exposure"]]).eval("e = exposure")
    rows.to_csv("next.csv", index=False)
    rated = pd.read_csv(io.StringIO(claimdep("predict fit.json next.csv --history book.yaml")[1]))
    np.testing.assert_allclose(rated["mean"], premiums.sort_values("id")["mean"])
    own = claimdep("predict fit.json book.yaml --renew --renewal-exposure own")[1]
    assert set(premiums["exposure"]) == {1} and pd.read_csv(io.StringIO(own))["exposure"].min() < 1

    status, out, _ = claimdep("fit poisson rand --json --save rand.json")
    data = cd.load_dataset("rand")
    assert strict_json(out)["llf"] == pytest.approx(
        cd.Poisson(frequency=data.frequency).fit(data.book).llf
    )
    assert len(claimdep("predict rand.json rand")[1].splitlines()) == len(data.book) + 1


def test_saving_keeps_a_file_private_and_writes_through_a_link(claimdep):
    Path("private.json").touch(0o600)
    Path("link.json").symlink_to("private.json")
    assert claimdep(f"fit buhlmann book.csv {KEYS} --save link.json")[0] == 0
    assert Path("link.json").is_symlink()
    assert Path("private.json").stat().st_mode & 0o777 == 0o600
    assert isinstance(cd.load("private.json").model, cd.Buhlmann)


def test_redirected_output_is_utf_8_whatever_the_code_page(claimdep, monkeypatch):
    Path("p.csv").write_text("id,n\nŁÓDŹ-1,1\nb,0\n", encoding="utf-8")
    claimdep("fit poisson p.csv --policy id --count n --save fit.json")
    monkeypatch.setattr(sys, "stdout", redirected := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    claimdep("predict fit.json p.csv")
    redirected.flush()
    assert "ŁÓDŹ-1".encode() in redirected.buffer.getvalue()


def test_the_reader_of_old_excel_files_prints_nothing(claimdep):
    Path("p.xls").write_bytes((REFERENCE / "three-rows.xls").read_bytes() + b"\0\0")
    line = "fit poisson p.xls --count n --json"
    result = strict_json(run_module(".", "claimdep", *line.split()).stdout)
    assert result["params"] == {"frequency.Intercept": pytest.approx(0, abs=1e-8)}


def test_a_repeated_policy_flag_makes_a_joint_key_and_any_other_is_an_error(claimdep):
    Path("p.csv").write_text("client,vehicle\nA,V1\nA,V2\nB,V1\n")
    Path("c.csv").write_text("client,vehicle,paid\nB,V1,10\nB,V1,20\n")
    key = "--claims c.csv --policy client --policy vehicle"
    assert claimdep(f"fit poisson p.csv {key} --amount paid --save fit.json")[0] == 0
    assert claimdep("predict fit.json p.csv")[1].startswith("client,vehicle,")
    status, _, message = claimdep("check book.csv --count n2021 --count n2022")
    assert status and "--count is given twice" in message and "reshape" in message


def test_on_windows_the_workflow_asks_for_wsl(claimdep, monkeypatch):
    monkeypatch.setattr("claimdep.cli.compendium.sys", SimpleNamespace(platform="win32"))
    status, _, message = claimdep("reproduce there")
    assert status and "WSL" in message and not Path("there").exists()


@pytest.mark.parametrize("model", ["blend", "rating-plan"])
def test_a_saved_fit_reads_net_payments_as_the_fit_did(claimdep, model):
    rows, claims = payments()
    rows.to_csv("rows.csv", index=False)
    claims.to_csv("net.csv", index=False)
    claims.assign(paid=claims["paid"] + claims["d"]).to_csv("whole.csv", index=False)
    Path("net.yaml").write_text(
        "{version: 1, title: Net, policies: {file: rows.csv}, claims: {file: net.csv}, columns: "
        "{policy: id, period: year, amount: paid, deductible: d}, "
        "options: {net_of_deductible: true}}"
    )
    roles = "--policy id --period year --amount paid --deductible d"
    net = f"rows.csv --claims net.csv {roles} --net-of-deductible"
    claimdep(f"fit {model} {net} --save net.json")
    claimdep(f"fit {model} rows.csv --claims whole.csv {roles} --save whole.json")
    status, premiums, _ = claimdep("predict whole.json rows.csv --claims whole.csv --renew")
    assert status == 0
    assert claimdep("predict net.json rows.csv --claims net.csv --renew")[1] == premiums
    assert claimdep("predict whole.json net.yaml --renew")[1] == premiums
    assert "It was added to the payments" in " ".join(claimdep(f"check {net}")[1].split())
