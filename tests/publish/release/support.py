TRICKY = ["=1+1", "'; DROP TABLE picks", "<b>&"]


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
