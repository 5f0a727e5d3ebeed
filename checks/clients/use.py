"""Uses the client that openapi-python-client makes. Usage: use.py URL KEY"""

import io
import sys

from rankwise_client import AuthenticatedClient, models
from rankwise_client.api.analytics import pairwise, pairwise_csv
from rankwise_client.api.data import export, get_item, import_, refit
from rankwise_client.api.model import recommend
from rankwise_client.api.operations import metrics
from rankwise_client.types import File

client = AuthenticatedClient(sys.argv[1], sys.argv[2], raise_on_unexpected_status=True)
table = File(io.BytesIO(b"5!ada!a\n1!ada!b\n4!bo!a\n2!bo!c\n0!bo!b\n"))
report = import_.sync(
    client=client, body=table, separator="!", header=False, missing="0", columns="rating=1,user=2,item=3"
)
assert isinstance(report, models.Imported) and (report.users, report.ratings) == (2, 4), report
assert isinstance(refit.sync(client=client), models.Refitted)

listed = recommend.sync(client=client, body=models.RecommendRequest(user="ada"))
assert isinstance(listed, models.Recommendations) and [entry.item for entry in listed.items] == ["c"], listed
matrix = pairwise.sync(client=client)
assert isinstance(matrix, models.PairwiseMatrix) and len(matrix.matrix) == 3, matrix
missing = get_item.sync("a/b", client=client)
assert isinstance(missing, models.Problem) and missing.code == "unknown_item", missing

for text, expected in [
    (pairwise_csv.sync(client=client, top=2), '"item",'),
    (export.sync(client=client), '"ada"'),
    (metrics.sync(client=client), "rankwise_ready 1"),
]:
    assert isinstance(text, str) and expected in text, text
print("The Python client works.")
