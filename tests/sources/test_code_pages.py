"""The encoding of text is told from a few short words."""

import json

import pytest

import fastmapdb
from fastmapdb.sources.files.code_pages import encoding_of

WORDS = {
    "cp932": [
        "東京 大阪",
        "男 女",
        "りんご みかん",
        "ﾔﾏﾀﾞ ｽｽﾞｷ ｻﾄｳ",
        "商品名 価格 ①",
        "山田太郎 髙橋 佐藤",
    ],
    "gbk": ["北京 上海 广州", "男 女", "姓名 年龄 城市", "张三 李四 王五", "苹果 香蕉", "是 否"],
    "euc_kr": ["서울 부산", "남 여", "이름 나이 도시", "김민수 이영희 박철수", "사과 배 포도"],
    "cp1251": ["Москва Казань", "да нет", "М Ж", "ИВАНОВ ПЕТРОВ", "Київ Львів", "Имя Цена Город"],
    "big5": ["台北 高雄 台中 新竹"],
    "euc_jp": ["りんご みかん 東京"],
    "koi8_r": ["Москва Казань Самара"],
    "cp1252": [
        "café Zürich",
        "São João",
        "£5 €3",
        "it’s “so”",
        "Ærø Åse",
        "20°C ±1",
        "AÇÃO NÃO",
        "ŠKODA",
    ],
    "cp1250": ["Łódź Kraków Gdańsk"],
    "utf-8": ["東京 café"],
}


@pytest.mark.parametrize("encoding", WORDS)
def test_a_few_words_are_read_as_they_were_written(encoding):
    for words in WORDS[encoding]:
        text = "n,word\n" + "".join(f"{n},{word}\n" for n, word in enumerate(words.split() * 3))
        content = text.encode(encoding)
        assert content.decode(encoding_of(content), "replace") == text


def test_a_guessed_encoding_is_named_with_its_option(read_file):
    cells, warnings = read_file("towns.csv", "도시,수\n서울,1\n부산,2\n".encode("euc_kr"))
    assert cells == {"도시": ["서울", "부산"], "수": [1, 2]}
    assert "--encoding" in warnings


def test_names_saved_under_a_wrong_guess_still_find_their_columns(tmp_path):
    (path := tmp_path / "people.csv").write_bytes("年齢,体重\n31,60\n45,72\n".encode("cp932"))
    garbled = "年齢".encode("cp932").decode("mac-roman")
    result = fastmapdb.project(path, spec={"attributes": {garbled: {"kind": "numeric"}}})
    assert result.rows.table[garbled].to_pylist() == [31, 45]


def test_a_model_whose_labels_were_saved_garbled_still_places_its_rows(tmp_path):
    rows = "".join(f"{town},{n}\n" for n, town in enumerate(["서울", "부산", "대구"] * 4))
    (path := tmp_path / "towns.csv").write_bytes(f"town,n\n{rows}".encode("euc_kr"))
    right = fastmapdb.project(path)
    garbled = fastmapdb.project(path, spec={"source": {"encoding": "cp1252"}})
    garbled.model.save(saved := tmp_path / "model.json")
    keys = json.loads(saved.read_bytes())
    del keys["spec"]["source"]["encoding"]  # As if it had been a guess.
    saved.write_text(json.dumps(keys))
    model = fastmapdb.Model.load(saved)
    assert model.transform(path) == pytest.approx(garbled.coordinates)
    assert "fit the model again" in fastmapdb.project(path, model=model).warnings[0]
    assert "model" not in " ".join(fastmapdb.project(path, model=right.model).warnings)
