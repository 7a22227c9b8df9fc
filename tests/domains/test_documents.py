import gzip
import io
import json
from unicodedata import normalize

import docx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import saved_as as save
from nmfscope import load
from nmfscope.domains.documents.options import with_stop_word
from nmfscope.readers.files import Upload
from saved_as import notes, refusal

TEXTS = [
    "The café sells coffee, and the coffee is hot.",
    "Dogs chase the cats; cats climb.",
    "A naïve dog’s café.",
]
WORDS = {
    "café": 2,
    "sells": 1,
    "coffee": 2,
    "hot": 1,
    "dogs": 1,
    "chase": 1,
    "cats": 2,
    "climb": 1,
    "naïve": 1,
    "dog": 1,
}
TABLE = pd.DataFrame(
    {"Title": list("xyz"), "Label": ["food", "pets", "pets"], "Year": [1999, 2000, 2001], "Text": TEXTS}
)
OTHER = save.text("other.txt", "zebra")


def counts(data):
    return dict(zip(data.vocabulary, data.word_counts.tolist(), strict=True))


def files(texts, encoding="utf-8"):
    return [save.text(f"{number}.txt", text, encoding) for number, text in enumerate(texts)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_same_words(encoding):
    assert counts(load(files(TEXTS, encoding))) == WORDS


def test_decomposed_accents_and_stray_bytes_give_the_same_words():
    assert counts(load(files(normalize("NFD", text) for text in TEXTS))) == WORDS
    mixed = Upload("2.txt", TEXTS[2].encode().replace("é".encode(), b"\xe9"))
    assert counts(load([*files(TEXTS[:2]), mixed])) == WORDS


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "Вчера в городе открылась новая библиотека, и жители пришли читать книги."),
        (
            "cp1250",
            "Wczoraj w mieście otwarto nową bibliotekę, a mieszkańcy przyszli czytać książki. Było miło.",
        ),
        ("cp1252", "Größere Städte öffnen früh, während Mütter „süße“ Äpfel für 5 € kaufen."),
        ("cp1252", "Não há informação sobre as eleições; ¿qué pasó mañana? L’été où ça coûte cher."),
        ("cp1252", "La città è più bella perché è già così, però è lontana."),
        ("cp1254", "Yağmur başladı ve ışık dağın ardında kaldı."),
        ("cp1250", "Včera večer přišel do města nový učitel a děti měly radost."),
        ("cp1257", "Vakar pilsētā atvēra jaunu bibliotēku, un iedzīvotāji nāca lasīt grāmatas."),
        ("koi8-r", "Вчера в городе открылась новая библиотека, и жители пришли читать книги."),
        ("gbk", "我们喜欢音乐"),
        ("cp932", "昨日、町に新しい図書館が開館し、住民たちが本を読みに来ました。"),
        ("gbk", "昨天城里新开了一家图书馆，居民们都来这里看书学习。"),
        ("cp949", "어제 도시에 새로운 도서관이 문을 열었고 주민들이 책을 읽으러 왔습니다."),
    ],
)
def test_legacy_code_pages_are_guessed_and_changeable(encoding, text):
    expected = counts(load(files([text, text])))
    guessed = load(files([text, text], encoding))
    assert counts(guessed) == counts(load(files([text, text], encoding), encoding=encoding)) == expected
    assert "encoding" in [choice.option for choice in guessed.choices]


def test_a_short_text_takes_the_code_page_of_its_collection_unless_it_plainly_has_another():
    turkish = ["Balıkçı sabah ışık doğarken kıyıya yanaştı.", "Yağmur dinince ağını taşıdı.", "Dağ"]
    assert counts(load(files(turkish, "cp1254"))) == counts(load(files(turkish)))
    russian = files(["Жители пришли читать книги", "В городе открылась библиотека"], "cp1251")
    assert {"книги", "café"} <= set(load([*russian, save.text("c.txt", "Le café", "cp1252")]).vocabulary)


@pytest.mark.parametrize("name", ["essay.docx", "essay.docm"])
@pytest.mark.parametrize(
    "namespace",
    ["schemas.openxmlformats.org/wordprocessingml/2006/main", "purl.oclc.org/ooxml/wordprocessingml/main"],
)
def test_footnotes_and_endnotes_are_text_in_either_dialect_of_word(namespace, name):
    def part(name, inside):
        return save.text(name, f'<x:root xmlns:x="http://{namespace}">{inside}</x:root>')

    def relations(name, **targets):
        listed = "".join(f'<Relationship Type="a/{role}" Target="{to}"/>' for role, to in targets.items())
        return save.text(name, f"<Relationships>{listed}</Relationships>")

    def said(words):
        return f"<x:p><x:r><x:t>{words}</x:t></x:r></x:p>"

    continued = f'<x:footnote x:type="continuationNotice">{said("overleaf")}</x:footnote>'
    file = save.zipped(
        relations("_rels/.rels", officeDocument="/word/document2.xml"),
        relations("word/_rels/document2.xml.rels", footnotes="feet.xml", endnotes="/word/ends.xml"),
        part("word/document2.xml", said("Harbour") + f"<x:moveFrom>{said('Harbour')}</x:moveFrom>"),
        part("word/feet.xml", f"{continued}<x:footnote>{said('Parish ledger')}</x:footnote>"),
        part("word/ends.xml", f"<x:endnote>{said('Folio')}</x:endnote>"),
        name=name,
    )
    assert counts(load([file, OTHER])) == dict.fromkeys(["harbour", "parish", "ledger", "folio", "zebra"], 1)


def word_file(text):
    document = docx.Document()
    first, second = text.split(",")
    document.add_paragraph(first[:6]).add_run(first[6:])
    document.add_table(1, 2).rows[0].cells[1].text = second
    return save.written("a.docx", document.save)


@pytest.mark.parametrize(
    "file",
    [
        save.text("a.md", "---\nlayout: post\n---\n# Green **tea**\n\n[green](https://example.org/x) leaves"),
        save.text(
            "a.html", "<style>p{color:red}</style><p>Gr<b>een</b></p><p>tea&nbsp;green<br>leaves<script>var x"
        ),
        save.text("a", "Green tea, green leaves www.example.org 42"),
        save.pdf("a.pdf", "Green tea, green leaves"),
        word_file("The green tea,green leaves"),
    ],
    ids=lambda file: file.name,
)
def test_only_the_running_text_is_counted(file):
    assert counts(load([file, OTHER], language="en")) == {"green": 2, "tea": 1, "leaves": 1, "zebra": 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("हिन्दी भाषा विज्ञान", {"हिन्दी", "भाषा", "विज्ञान"}),
        ("தமிழ் மொழி", {"தமிழ்", "மொழி"}),
        ("机器学习，猫", {"机器", "器学", "学习", "猫"}),
        ("東京のコンピューター", {"東京", "コンピューター"}),
        ("IL-2, IL-17A, B-52 and 3D 5G 16S", {"il-2", "il-17a", "b-52", "and", "3d", "5g", "16s"}),
        ("IL\u20111β: 2D-Gel für COVID-19", {"il-1β", "2d", "gel", "für", "covid-19"}),
        (
            "mid-1990s mid-19th 10-year 21ST 5kg 500g 9am $3M 2.5D v-1.5 well-known",
            {"mid", "year", "well", "known"},
        ),
        ("ﬁne co\xadoperation İstanbul", {"fine", "cooperation", "istanbul"}),
    ],
)
def test_words_in_other_scripts(text, expected):
    assert set(load(files([text, text]), language="none").vocabulary) == expected


@pytest.mark.parametrize(
    ("language", "text", "kept", "dropped"),
    [
        (
            "fr",
            "Le chat de l'école est dans la cuisine avec les enfants et il mange du fromage",
            "école",
            "dans",
        ),
        ("de", "Die Katze ist in der Küche und sie frisst den Käse mit einem Hund", "katze", "einem"),
        ("es", "El gato está en la cocina con los niños y come el queso de su abuela", "gato", "los"),
        ("en", "The world of work is changing with the computer", "computer", "with"),
    ],
)
def test_stop_words_follow_the_language(language, text, kept, dropped):
    data = load(files([text, text]))
    assert data.language == language
    assert kept in data.vocabulary
    assert dropped not in data.vocabulary
    changed = load(files([text, text]), language="none", stop_words=f"{kept.upper()}, other")
    assert dropped in changed.vocabulary
    assert kept not in changed.vocabulary


def test_empty_and_scanned_documents_are_named_with_the_reason():
    extra = [save.text("stop.txt", "the and of"), save.text("digits.txt", "12."), save.pdf("scan.pdf", "")]
    data = load([*files(TEXTS), *extra, Upload("blank.txt", b"")])
    assert data.titles == ("0.txt", "1.txt", "2.txt")
    for reason in (
        "only stop words: stop.txt",
        "no words: digits.txt",
        "scan.pdf has no text layer",
        "blank.txt is empty",
    ):
        assert reason in notes(data)
    assert "OCR" in str(refusal(extra[2]))


def test_a_protected_pdf_is_read_unless_it_needs_a_password():
    from pypdf import PdfWriter

    def protected(password):
        writer = PdfWriter(clone_from=io.BytesIO(save.pdf("a.pdf", "Green tea").content))
        writer.encrypt(password, "owner", algorithm="AES-128")
        return save.written("a.pdf", writer.write)

    assert load(protected("")).vocabulary == ("green", "tea")
    assert "has a password" in str(refusal(protected("secret")))


def test_frequency_limits_apply_and_relax():
    texts = [f"always {'even' if n % 2 else 'odd'} group{n % 10} single{n}" for n in range(20)]
    assert set(load(files(texts), language="none").vocabulary) == {
        "even",
        "odd",
        *(f"group{n}" for n in range(10)),
    }
    assert load(files(texts), min_documents="3", max_share="100%", language="none").vocabulary == (
        "always",
        "even",
        "odd",
    )
    assert load(files(texts), max_words=2, language="none").vocabulary == ("even", "odd")
    assert counts(load(files(TEXTS), min_documents=5)) == WORDS


def test_word_pairs_do_not_span_stop_words():
    data = load(files(["the health care of the nation", "health care"]), word_pairs="true")
    assert counts(data) == {"health": 2, "care": 2, "health care": 2, "nation": 1}


def test_stems_show_as_their_commonest_word_and_any_of_their_words_drops_them():
    texts = files(["The taxes rose, and taxes are rising", "A tax on running water", "He runs and runs"])
    assert len(load(texts).vocabulary) == 7
    assert counts(load(texts, stemming=True)) == {"taxes": 3, "runs": 3, "rose": 1, "rising": 1, "water": 1}
    assert set(load(texts, stemming=True, stop_words="taxes, run").vocabulary) == {"rose", "rising", "water"}
    german = load(files(["Die Häuser und das Haus", "Der Hund ist in den Häusern der Häuser"]), stemming=True)
    assert counts(german) == {"häuser": 4, "hund": 1}
    assert "no stemmer for ja" in notes(load(texts, stemming=True, language="ja"))


ODD_TERMS = ["New York", "1,25-D3", "auto", ",", 'a "b"', "e-mail", "mail"]


@pytest.mark.parametrize("stemming", [False, True])
@pytest.mark.parametrize(
    ("source", "options"),
    [
        (files(["IL-2 taxes, auto tax cuts", "3D 天气 health care"]), {"word_pairs": True, "language": "en"}),
        ({"counts": np.ones((7, 2)), "words": np.array(ODD_TERMS)}, {"language": "en"}),
        (np.ones((3, 2)), {"documents_in": "columns"}),
    ],
)
def test_every_word_that_is_shown_can_be_dropped(source, options, stemming):
    def shown(stop_words):
        return set(load(source, "documents", stemming=stemming, stop_words=stop_words, **options).vocabulary)

    everything = shown("")
    for word in everything:
        left = shown(with_stop_word("", word))
        assert left == shown([word])
        assert word not in left
        assert all(word[:3] in gone for gone in everything - left)


def test_tfidf_agrees_with_scikit_learn():
    from sklearn.feature_extraction.text import TfidfTransformer

    plain = load(files(TEXTS), weighting="counts").X.toarray()
    assert plain.sum() == sum(WORDS.values())
    assert_allclose(load(files(TEXTS)).X.toarray(), TfidfTransformer().fit_transform(plain.T).toarray().T)


def test_one_long_text_is_cut_into_passages():
    book = save.text("book.txt", "Red foxes jump, grey wolves howl.\n" * 100)
    data = load(book, passage_words="60", weighting="counts")
    assert data.X.sum(axis=0).tolist() == [60] * 10
    assert load(book).X.shape == (6, 20)


LINES = TABLE.to_json(orient="records", lines=True)
TABLES = {
    "csv": save.text("t.csv", TABLE.to_csv()),
    "Excel in Europe": save.text(
        "t.csv", "Survey;;;\r\n;;;\r\n" + TABLE.to_csv(sep=";", index=False) + ";;;", "cp1252"
    ),
    "Unicode text": save.text("t.txt", TABLE.to_csv(sep="\t", index=False), "utf-16"),
    "xlsx": save.workbook(
        Notes=[["Read me"]], Data=[["Survey"], [], list(TABLE), *TABLE.to_numpy().tolist()]
    ),
    "jsonl": save.text("t.jsonl", LINES),
    "gzipped": Upload("t.jsonl.gz", gzip.compress(LINES.encode())),
    "json": save.text("t.json", json.dumps({"data": TABLE.to_dict("records")}, indent=2)),
    "json by columns": save.text("t.json", TABLE.to_json()),
    "label spellings": TABLE.assign(Label=["food", "pets", "PETS."]),
    "dates": TABLE.assign(Year=pd.to_datetime(["1999-05-01", "2000-01-01", "2001-12-31"])),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_text_column_in_every_kind_of_table(form):
    data = load(TABLES[form])
    assert counts(data) == WORDS
    assert (data.titles, data.labels, data.years) == (
        tuple("xyz"),
        ("food", "pets", "pets"),
        (1999, 2000, 2001),
    )
    assert data.excerpts == tuple(TEXTS)


@pytest.mark.parametrize(
    "content",
    [
        "text\n" + "\n".join(TEXTS),
        "\n".join(f'"{text}"' for text in TEXTS),
        "\n".join(f'ham\t"So" {text}' for text in TEXTS),
        "\n".join(f'{number},"{text}"' for number, text in enumerate(TEXTS)),
    ],
    ids=["unquoted column", "quoted column", "tabs without quoting", "numbered"],
)
def test_bare_tables_lose_no_text(content):
    data = load(save.text("t.csv", content))
    assert counts(data) == WORDS
    assert not any('"' in excerpt[-1] for excerpt in data.excerpts)


def test_columns_can_be_chosen():
    data = load(TABLES["csv"], text_column="label", label_column="Title", year_column="none")
    assert (counts(data), data.labels, data.years) == ({"food": 1, "pets": 2}, tuple("xyz"), ())
    assert "Text" in refusal(TABLES["csv"], text_column="body").choice.answers


def test_broken_tables_name_the_row():
    assert "Line 2" in str(refusal(save.text("t.jsonl", LINES[: len(LINES) // 2])))
    unclosed = 'id,text\n1,"Dogs chase cats all day\n2,Cats climb trees at night\n3,Birds sing\n'
    assert "row 2" in str(refusal(save.text("t.csv", unclosed)))


COUNTS = np.array([[2, 0, 1, 0], [0, 3, 0, 0], [1, 1, 0, 4]])
VOCABULARY = ["cat", "dog", "eel", "fox"]


@pytest.mark.parametrize(
    "source",
    [
        save.mat(X=sparse.csc_array(COUNTS * 1.0), words=np.array(VOCABULARY, object)),
        save.npz(counts=COUNTS.T, vocabulary=VOCABULARY),
        save.text("t.csv", pd.DataFrame(COUNTS, ["Doc A", "Doc B", "Doc C"], VOCABULARY).to_csv()),
        save.text("t.csv", pd.DataFrame(COUNTS, ["Doc A", "Doc B", "Doc C"], VOCABULARY).T.to_csv()),
        [
            save.written("c.mtx", lambda buffer: scipy.io.mmwrite(buffer, sparse.coo_array(COUNTS.T))),
            save.text("c.terms", "\n".join(VOCABULARY)),
        ],
    ],
)
def test_a_count_matrix_either_way_round(source):
    data = load(source, "documents", weighting="counts")
    assert data.vocabulary == tuple(VOCABULARY)
    assert_array_equal(data.X.toarray(), COUNTS.T)


def test_the_orientation_of_a_bare_count_matrix_is_a_choice():
    assert load(COUNTS, "documents").choices[0].option == "documents_in"
    assert_array_equal(
        load(COUNTS, "documents", documents_in="columns", weighting="counts").X.toarray(), COUNTS
    )
