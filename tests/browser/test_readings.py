"""What instruments and lab software write, uploaded, and a reading corrected by clicks."""

import numpy as np
import pandas as pd
import scipy.io
from playwright.sync_api import expect
from scipy import sparse

import saved_as as save
from chromium import button, upload, visit

CUBE = save.small_cube()
COUNTS = pd.DataFrame(save.as_X(CUBE)[:, :4], [f"gene{row}" for row in range(12)], list("abcd"))


def table(name, frame):
    return save.text(name, frame.to_csv())


def test_a_file_of_each_kind_is_read_rightly_and_a_click_changes_a_role(page, address):
    def shows(*texts):
        for text in texts:
            expect(page.get_by_text(text).first).to_be_visible()

    def reads(file, *texts):
        upload(page, file.name, file.content)
        shows(*texts)

    visit(page, address, "matrix")
    spans = {"Chr": "chr1", "Start": np.arange(12) ** 2 + 5000, "Length": np.arange(12) % 5 + 900}
    reads(table("genes.csv", COUNTS.assign(**spans)), "12 rows × 4 columns", "Start, Length")
    expect(page.get_by_label("Role of Length")).to_have_value("ignored")
    page.get_by_label("Role of Length").select_option("data")
    shows("12 rows × 5 columns")
    page.get_by_label("Row 2 is a header row").click()
    shows("11 rows × 5 columns")
    button(page, "Swap rows and columns").click()
    shows("5 rows × 11 columns")
    button(page, "Undo my changes").click()
    shows("12 rows × 4 columns")

    site = save.zipped(table("site_con.csv", COUNTS[:9]), table("site_unc.csv", COUNTS[:9] / 7))
    reads(site, "9 rows × 4 columns", "site_con.csv was read as the data")
    reads(
        table("air.csv", COUNTS[:8].assign(e=[-999, *range(7)])), "8 rows × 5 columns", "1 entry is missing"
    )
    market = save.zipped(
        save.written("matrix.mtx", lambda buffer: scipy.io.mmwrite(buffer, sparse.coo_array(COUNTS[:7]))),
        save.text("features.tsv", "".join(f"G{row}\tGene{row}\n" for row in range(7))),
        save.text("barcodes.tsv", "AC-1\nGT-1\nCA-1\nTG-1\n"),
    )
    reads(market, "7 rows × 4 columns", "Gene6", "GT-1")
    reads(save.strict(save.workbook(Trees=[["oak", "ash"], [1, 2], [4, 3], [2, 9]])), "3 rows × 2 columns")

    visit(page, address, "hyperspectral")
    rows = (f"{x},{y},{900 + 50 * band},{CUBE[y, x, band]}\n" for y, x, band in np.ndindex(CUBE.shape))
    long = save.text("long.csv", "x,y,wavenumber,intensity\n" + "".join(rows))
    reads(long, "12 bands × 54 pixels", "6 rows and 9 columns", "Wavenumber (cm⁻¹)")
    layers = [save.geotiff(CUBE[..., [k]], f"scene_{name}.tif") for k, name in enumerate(["B1", "B2", "QA"])]
    reads(save.zipped(*layers), "2 bands × 54 pixels")
