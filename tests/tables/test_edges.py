import pytest

from plugmesh.errors import InputError
from plugmesh.tables.edges import read_edges


@pytest.mark.parametrize(
    "text",
    [
        "sender,receiver\na,b\nb,c\n",
        "a,b\nb,c\n",
        "Links\nTo;From;Note\nB;A;x\nc;b\nc;b\n",
    ],
)
def test_edges_are_read_with_or_without_a_header(tmp_path, text):
    (tmp_path / "edges.csv").write_text(text)
    assert read_edges(tmp_path / "edges.csv", ["a", "b", "c"]).edges == [("a", "b"), ("b", "c")]


def test_each_wrong_edge_gets_one_message(tmp_path):
    (tmp_path / "edges.csv").write_text("sender,receiver\nhall,hall\nhall,atic\natic,hall\nhall\n")
    with pytest.raises(InputError) as refusal:
        read_edges(tmp_path / "edges.csv", ["hall", "attic"])
    itself, unknown, half = refusal.value.problems
    assert "line 2: 'hall' sends to itself" in itself
    assert "line 3" in unknown and "Did you mean 'attic'" in unknown
    assert "line 5" in half
