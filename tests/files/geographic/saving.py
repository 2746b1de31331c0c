"""One GeoDataFrame in each of the geographic formats."""

import zipfile

FORMS = ["frame", "geojson", "gpkg", "parquet", "shp", "zip", "kml", "kmz"]


def zipped(archive, files):
    with zipfile.ZipFile(archive, "w") as packed:
        for file in files:
            packed.write(file, f"export/{file.name}")
    return archive


def saved_as(form, frame, folder, stem="layer"):
    path = folder / f"{stem}.{form}"
    if form == "frame":
        return frame
    if form in ("zip", "kmz"):
        (inner := folder / f"{stem} unpacked").mkdir()
        saved_as("shp" if form == "zip" else "kml", frame, inner, stem)
        return zipped(path, sorted(inner.iterdir()))
    if form == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, driver="KML" if form == "kml" else None)
    return path
