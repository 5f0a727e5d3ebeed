"""Writes the public data sets as CSV, from the git repositories that hold them. README.md has their credits and terms.

Several may not be redistributed, so the folder must be outside the project.
"""

import argparse
import io
import json
import pickle
import subprocess
import warnings
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.io import loadmat

FILMS = "tailintalent/Film-Recommender"
BPMF = "faraz107/Bayesian-Probabilistic-Matrix-Factorization"
S3REC = "RUCAIBox/CIKM2020-S3Rec"
TURBO_CF = "jindeok/Turbo-CF"
KAN4REC = "TianyuanYang/KAN4Rec"
LATEST_SMALL = "smanihwr/ml-latest-small"
RETAIL = "allanvc/onlineretail"
FOOTBALL = "martj42/international_results"
LLMFAO = "dustalov/llmfao"
PREFLIB = "PrefLib/PrefLib-Data"
GLOBO = "artdeoich/content-recommendation"
SESSION_REC = "rn5l/session-rec"
TRIVAGO = "RecoHut-Datasets/trivago"
STAN = "yingtaoluo/Spatial-Temporal-Attention-Network-for-POI-Recommendation"
GCE_GNN = "CCIIPLab/GCE-GNN"
CASEREC = "caserec/Datasets-for-Recommender-Systems"
# The figures in the docs are for these commits.
COMMITS = {
    FILMS: "5471bea171b601027e89de2cdfb055446e1da06d",
    BPMF: "7d853d9b30e85d287179766da55d65304f591dfc",
    S3REC: "2a81540ae18615d88ef88227b0c066e5b74781e5",
    TURBO_CF: "233f7f4d62c31f16879d5ef74e41edbc2f736503",
    KAN4REC: "5ec42a3fd119f9147d804a3b6116489cce9b714b",
    LATEST_SMALL: "ba3cd91761e54faa64483456b619d1a1f4d70971",
    RETAIL: "3a77afe42f2650c54221573f9537e45cde646834",
    FOOTBALL: "65d212aac5deec5157071dcf6e9b05fce0223c84",
    LLMFAO: "9e224e94a40129fd6e1e1529b962307e84af40da",
    GLOBO: "ba495cd7d99b4804de96d67b174d9c39439e6667",
    SESSION_REC: "5dcd583cbd8d44703a5248b9a308945f24b91390",
    TRIVAGO: "d9226dabae892950f3e446dfcc02f9a5de1980f5",
    STAN: "8b82f2840e7f435a25398e1d42a835fc4129a4e2",
    GCE_GNN: "212575302e42d64b8cf0b9ffe1b71b0db398d5be",
    CASEREC: "4180b4dc4103452c591a1718560d29bdf1f48540",
    PREFLIB: "HEAD",
}


@dataclass(frozen=True)
class Folders:
    clones: Path
    out: Path

    def git_directory(self, repository: str) -> Path:
        """A clone named OWNER+NAME, bare or not, which may lie one folder further down. It is made if there is none."""
        clone = self.clones / repository.replace("/", "+")
        for pattern in ("HEAD", "*/HEAD", "*/.git/HEAD"):
            for head in clone.glob(pattern):
                return head.parent
        # Without blobs, git fetches only the files that are read.
        url = f"https://github.com/{repository}.git"
        subprocess.run(["git", "clone", "--quiet", "--bare", "--filter=blob:none", url, clone], check=True)
        return clone

    def read(self, repository: str, path: str) -> io.BytesIO:
        git = ["git", "--git-dir", str(self.git_directory(repository))]
        return io.BytesIO(subprocess.check_output([*git, "cat-file", "blob", f"{COMMITS[repository]}:{path}"]))

    def target(self, name: str) -> Path:
        (self.out / name).parent.mkdir(parents=True, exist_ok=True)
        return self.out / name

    def copy(self, repository: str, path: str, name: str) -> None:
        self.target(name).write_bytes(self.read(repository, path).getvalue())

    def write(self, name: str, table: pd.DataFrame) -> None:
        table.to_csv(self.target(name), index=False, lineterminator="\n")


class PlainData(pickle.Unpickler):
    """A pickle that can name no class can run no code."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError("only lists, dicts and numbers are expected")


def in_order(histories: Iterable[tuple[object, Iterable[object]]]) -> pd.DataFrame:
    rows = [(user, item, step) for user, items in histories for step, item in enumerate(items)]
    return pd.DataFrame(rows, columns=["user", "item", "time"])


def ml_latest_small(folders: Folders) -> None:
    for name in ("README.txt", "movies.csv", "ratings.csv"):
        folders.copy(LATEST_SMALL, name, f"ml-latest-small/{name}")


def ml_100k(folders: Folders) -> None:
    rows = np.vstack([np.loadtxt(folders.read(FILMS, f"ml-100k/u1.{part}"), dtype=int) for part in ("base", "test")])
    folders.write("ml-100k.csv", pd.DataFrame(rows[:, :3], columns=["user", "item", "rating"]))


def ml_1m(folders: Folders) -> None:
    tables = loadmat(folders.read(BPMF, "moviedata.mat"))  # type: ignore[arg-type]  # It does take a file.
    rows = np.vstack([tables["train_vec"], tables["probe_vec"]]).astype(int)
    folders.write("ml-1m.csv", pd.DataFrame(rows[:, :3], columns=["user", "item", "rating"]))
    folders.copy(FILMS, "ml-1m/movies.dat", "ml-1m-movies.dat")


def ml_1m_in_order(folders: Folders) -> None:
    path = "Data/preprocessed/ml-1m_min_rating0-min_uc5-min_sc0-splitleave_one_out/dataset.pkl"
    parts = PlainData(folders.read(KAN4REC, path)).load()
    whole = ((user, items + parts["val"][user] + parts["test"][user]) for user, items in parts["train"].items())
    folders.write("ml-1m-in-order.csv", in_order(whole))


def sequences(folders: Folders, source: str) -> None:
    lines = (line.decode().split() for line in folders.read(S3REC, f"data/{source}.txt"))
    folders.write(f"{source.lower()}.csv", in_order((line[0], line[1:]) for line in lines))
    tags = json.load(folders.read(S3REC, f"data/{source}_item2attributes.json"))
    rows = [(item, "|".join(f"a{tag}" for tag in own)) for item, own in tags.items()]
    folders.write(f"{source.lower()}-items.csv", pd.DataFrame(rows, columns=["item", "tags"]))


def gowalla(folders: Folders) -> None:
    for part, name in (("train", "gowalla.csv"), ("test", "gowalla-test.csv")):
        cells = sparse.coo_matrix(sparse.load_npz(folders.read(TURBO_CF, f"dataset/gowalla_{part}.npz")))
        folders.write(name, pd.DataFrame({"user": cells.row, "item": cells.col}))


def online_retail(folders: Folders) -> None:
    """Without guests, cancellations, and charges such as postage. A product's title is its commonest."""
    import rdata

    with warnings.catch_warnings(action="ignore"):  # It says that R's times stay numbers, which is what is wanted.
        lines = rdata.read_rda(folders.read(RETAIL, "data/onlineretail.rda"))["onlineretail"]
    lines = lines[lines.CustomerID.notna() & (lines.Quantity > 0) & lines.StockCode.str.match(r"\d{5}")]
    events = {"user": lines.CustomerID.astype(int), "item": lines.StockCode, "time": lines.InvoiceDate.astype(int)}
    folders.write("shop/online-retail.csv", pd.DataFrame(events))
    titles = lines.groupby("StockCode").Description.agg(lambda own: own.mode()[0])
    folders.write("shop/online-retail-items.csv", pd.DataFrame({"item": titles.index, "title": titles.array}))


def by_time(**columns: object) -> pd.DataFrame:
    return pd.DataFrame(columns).sort_values("time", kind="stable").astype({"time": "int64"})


def globo(folders: Folders) -> None:
    """A quarter of the readers, up to the start of the last session."""
    hours = (pd.read_csv(folders.read(GLOBO, f"clicks/clicks_hour_{hour:03}.csv")) for hour in range(385))
    rows = pd.concat([hour for hour in hours if len(hour)], ignore_index=True)
    rows = rows[(rows.user_id % 4 == 0) & (rows.click_timestamp <= rows.session_start.max())]
    folders.write("globo.csv", by_time(user=rows.user_id, item=rows.click_article_id, time=rows.click_timestamp / 1000))


def rsc15(folders: Folders) -> None:
    paths = (f"data/rsc15/prepared/yoochoose-clicks-100k_{part}.txt" for part in ("train_full", "test"))
    rows = pd.concat([pd.read_csv(folders.read(SESSION_REC, path), sep="\t") for path in paths], ignore_index=True)
    folders.write("rsc15.csv", by_time(user=rows.SessionId, item=rows.ItemId, time=rows.Time))


def trivago(folders: Folders) -> None:
    rows = pd.read_parquet(folders.read(TRIVAGO, "trivago_val_100k.parquet.snappy"))
    rows = rows[rows.action_type.str.contains("item") & rows.reference.str.fullmatch(r"\d+").fillna(False)]
    kinds = rows.action_type.str.replace(r"interaction item | item| for item", "", regex=True)
    folders.write("trivago.csv", by_time(user=rows.user_id, item=rows.reference, time=rows.timestamp, event=kinds))


def retailrocket_kinds(folders: Folders) -> None:
    """Views, carts and purchases, with no times."""
    path = "Processed Datasets/RetailrocketEcommerce/Retailrocket_Ecommerce.zip"
    archive = zipfile.ZipFile(folders.read(CASEREC, path))
    tables = []
    for kind in ("view", "add_to_cart", "purchase"):
        rows = pd.read_csv(archive.open(f"RetailRocket_Ecommerce/{kind}_ecommerce.dat"), sep="\t")
        tables.append(pd.DataFrame({"user": rows.visitorid, "item": rows.itemid, "event": kind}))
    folders.write("retailrocket-kinds.csv", pd.concat(tables))


def foursquare(folders: Folders) -> None:
    user, item, minute = np.load(folders.read(STAN, "data/NYC.npy")).T.astype("int64")
    folders.write("foursquare.csv", by_time(user=user, item=item, time=1333476000 + 60 * (minute - 1)))


def diginetica(folders: Folders) -> None:
    """Whole sessions, from the pickles of SR-GNN's layout. `time` only counts the clicks."""
    train = PlainData(folders.read(GCE_GNN, "datasets/diginetica/all_train_seq.txt")).load()
    prefixes, targets = PlainData(folders.read(GCE_GNN, "datasets/diginetica/test.txt")).load()
    # Each test session comes as its prefixes, the longest first.
    test = [[*prefixes[at], targets[at]] for at in range(len(targets)) if at == 0 or len(prefixes[at - 1]) <= 1]
    for part, sessions in (("train", train), ("test", test)):
        table = in_order(enumerate(sessions))
        folders.write(f"diginetica-{part}.csv", table.assign(time=table.index))


def winners(first: "pd.Series[str]", second: "pd.Series[str]", first_won: "pd.Series[bool]") -> pd.DataFrame:
    return pd.DataFrame({"winner": first.where(first_won, second), "loser": second.where(first_won, first)})


def football(folders: Folders) -> None:
    games = pd.read_csv(folders.read(FOOTBALL, "results.csv")).dropna(subset=["home_score", "away_score"])
    games = games[(games.date >= "2000") & (games.home_score != games.away_score)]
    folders.write("games/football.csv", winners(games.home_team, games.away_team, games.home_score > games.away_score))


def llmfao(folders: Folders) -> None:
    votes = pd.read_csv(folders.read(LLMFAO, "crowd-comparisons.csv")).query("winner != 'tie'")
    table = winners(votes.left, votes.right, votes.winner == "left")
    table.insert(0, "user", votes.worker)
    folders.write("games/llmfao.csv", table)


def preflib(folders: Folders) -> None:
    for path in (
        "00004 - netflix/00004-00000001.soc",
        "00004 - netflix/00004-00000101.soc",
        "00028 - apa/00028-00000001.soi",
    ):
        folders.copy(PREFLIB, f"datasets/{path}", f"preflib/{Path(path).name}")


SETS: dict[str, Callable[[Folders], None]] = {
    "ml-latest-small": ml_latest_small,
    "ml-100k": ml_100k,
    "ml-1m": ml_1m,
    "ml-1m-in-order": ml_1m_in_order,
    "beauty": lambda folders: sequences(folders, "Beauty"),
    "lastfm": lambda folders: sequences(folders, "LastFM"),
    "gowalla": gowalla,
    "online-retail": online_retail,
    "globo": globo,
    "rsc15": rsc15,
    "trivago": trivago,
    "retailrocket-kinds": retailrocket_kinds,
    "foursquare": foursquare,
    "diginetica": diginetica,
    "football": football,
    "llmfao": llmfao,
    "preflib": preflib,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write")
    parser.add_argument("--only", nargs="+", choices=SETS, default=list(SETS), metavar="SET", help=", ".join(SETS))
    parser.add_argument("--clones", type=Path, help="a folder of clones, each named OWNER+NAME [default: OUT/clones]")
    args = parser.parse_args()
    folders, failed = Folders(args.clones or args.out / "clones", args.out), []
    if any(path.resolve().is_relative_to(Path(__file__).resolve().parents[1]) for path in (folders.clones, args.out)):
        parser.error("choose a folder outside the project, so that the data is never committed")
    for name in args.only:
        try:
            SETS[name](folders)
            print(f"{name}: written", flush=True)
        except subprocess.CalledProcessError:
            failed.append(name)
    if failed:
        raise SystemExit(f"git could not get these, as it says above: {', '.join(failed)}")


if __name__ == "__main__":
    main()
