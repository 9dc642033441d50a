"""One listing in each language that has a vocabulary. The wording is made up."""

# ruff: noqa: RUF001, E501

import pytest

from support.listings import read, values

SIZES = [
    "0;9,5;;;",
    "0,1;9,5;;;",
    "1,5;9,5;30;20;3:00",
    "2;9,5;12;20;",
    "3;9,5;2;90;",
    "4;9,5;25;60;",
    "5;9,5;20;40;",
    "6;9,5;15;40;",
    "7;9,5;;;",
]
KINDS = ["girth_weld", "other", "metal_loss", "metal_loss", "dent", "gouge", "crack", "other", "other"]
LISTINGS = {
    "cp1251": (
        "Дистанция, м;Толщина стенки, мм;Глубина, %;Длина, мм;Угловое положение, ч:мин;Тип особенности",
        "Поперечный шов;Шов продольный;Внешняя потеря металла;Заводской дефект;Вмятина;Риска;Зона продольных трещин;"
        "Аномалия кольцевого шва;Задвижка",
    ),
    "gb18030": (
        "里程（米）;公称壁厚（mm）;峰值深度（%）;轴向长度（mm）;钟点位置;特征类型",
        "环焊缝;螺旋焊缝;外部金属损失;制造缺陷;凹陷;划伤;裂纹;环焊缝异常;阀门",
    ),
    "cp1252": (
        "Distancia de registro [m];Espesor de pared [mm];Profundidad máx. [%];Longitud [mm];Posición horaria;Tipo de anomalía",
        "Soldadura circunferencial;Soldadura longitudinal;Pérdida de metal externa;Anomalía de fabricación;Abolladura;Entalla;Grieta;"
        "Anomalía en soldadura;Válvula",
    ),
    "latin-1": (
        "Hodômetro (m);Espessura nominal (mm);Profundidade (%);Comprimento (mm);Posição horária;Tipo de defeito",
        "Solda;Solda helicoidal;Corrosão externa;Defeito de fabricação;Mossa;Sulco;Trinca;Dupla laminação;Válvula",
    ),
    "utf-8": (
        "Logdistanz [m];Nennwanddicke [mm];max. Tiefe [%];Länge [mm];Uhrlage;Anomalietyp",
        "Rundnaht;Längsnaht;Außenkorrosion;Herstellungsfehler;Beule;Riefe;Rissfeld;Rundnahtanomalie;Schieber",
    ),
    "utf-16": (
        "Distance absolue (m);Épaisseur nominale (mm);Profondeur max (%);Longueur (mm);Position horaire;Type d'anomalie",
        "Soudure circulaire;Soudure longitudinale;Perte d'épaisseur externe;Défaut de fabrication;Enfoncement;Griffure;Fissure;"
        "Anomalie de soudure;Vanne",
    ),
}


@pytest.mark.parametrize("encoding", LISTINGS)
def test_a_listing_needs_no_mapping(encoding):
    header, names = LISTINGS[encoding]
    lines = [f"{sizes};{name}" for sizes, name in zip(SIZES, names.split(";"), strict=True)]
    reading = read("\n".join([header, *lines]).encode(encoding))
    assert values(reading, "kind") == KINDS
    corrosion = reading.features[["distance_m", "wall_thickness_mm", "depth_pct", "length_mm", "clock_deg", "surface"]]
    assert corrosion.values[2].tolist() == [1.5, 9.5, 30, 20, 90, "external"]
    assert values(reading, "manufacturing").index(True) == 3
    assert values(reading, "marker").index(True) == 8
    assert not [note for note in reading.notes if "unknown" in note or "not known" in note]


def test_spanish_length_and_longitude():
    reading = read("Distancia (m),Espesor (mm),Profundidad (%),Longitud (mm),Latitud,Longitud\n1,9,30,20,19.4,-99.1\n")
    assert (values(reading, "length_mm"), values(reading, "longitude_deg")) == ([20], [-99.1])
