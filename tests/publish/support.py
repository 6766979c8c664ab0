SCRIPT = "<script>alert(1)</script>"
KOREAN = "경북 경주시 남남서쪽"
TRICKY = ["=1+1", "'; DROP TABLE picks", "<b>&", SCRIPT]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
