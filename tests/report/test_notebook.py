from lasrepair.files import Document
from lasrepair.report import notebook_html
from lasrepair.v1.table import Table
from tests.files.editing import changes_for


def test_the_view_is_short_and_marks_what_differs():
    document = Document(Table.from_rows(["town"], [["Kxln"]] * 1200))
    html = notebook_html(
        ["town"], changes_for(document, {(i, "town"): "Köln" for i in range(1200)})
    )
    assert "1,200 repaired" in html
    assert html.count(">x</del>ln") == html.count(">ö</ins>ln") == 20
    assert "1,180 more" in html
