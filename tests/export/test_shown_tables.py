import csv
import io

import numpy as np

from nmfscope.export.shown_tables import cards_csv, heat_map_csv, texts_csv
from nmfscope.plotting.figures import Axis, HeatMap


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_quantities_become_numbers_and_words_stay_words():
    header = ["=Name", "Angle", "Gain", "Share"]
    assert rows_of(texts_csv(header, [["007", "2.30°", "-1.5", "<1%"], ['-2+3, "x"', "", "+0.5", "7%"]])) == [
        ["'=Name", "Angle (°)", "Gain", "Share"],
        ["007", "2.30", "-1.5", "<1%"],
        ['\'-2+3, "x"', "", "0.5", "7%"],
    ]
    assert rows_of(texts_csv(["Empty"], [])) == [["Empty"]]


def test_cards_and_labelled_heat_maps_are_tables_too():
    card = {"title": "@Topic", "note": "9%", "rows": [("=war", 1.0), ("peace", 0.5, "#000000")]}
    assert rows_of(cards_csv([card]))[1:] == [
        ["'@Topic", "9%", "1", "'=war", "1.0"],
        ["'@Topic", "9%", "2", "peace", "0.5"],
    ]
    values, labels = np.array([[1.5, -2]]), Axis(labels=["+a", "b"])
    shares = HeatMap("", values, labels, Axis(labels=["=c"]))
    assert rows_of(heat_map_csv(shares)) == [["", "'+a", "b"], ["'=c", "1.5", "-2"]]
    assert heat_map_csv(HeatMap("", values, labels, Axis())) is None
