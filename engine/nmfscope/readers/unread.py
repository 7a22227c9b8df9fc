"""Valid formats that are not read: how each begins, and the way to one that is."""

_GDAL = "Convert it with gdal_translate -of GTiff"
_HYPERSPY = "Open it in HyperSpy and save it as HSPY"
_FIJI = "Open it in Fiji and save it as TIFF or OME-TIFF"
_EXPORT = "Export its spectra as text or CSV from the instrument's program"
_PICTURE = "Export it as PNG or TIFF"

UNREAD = {
    "HDF4": (rb"\x0e\x03\x13\x01", "Convert it with h4toh5, or with gdal_translate -of GTiff"),
    "netCDF with 64-bit data (CDF-5)": (rb"CDF\x05", "Convert it with nccopy -k nc4"),
    "NASA's CDF": (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02", "Read it with cdflib and save it with numpy.save"),
    "GRIB": (rb"GRIB.{3}[\x01\x02]", _GDAL),
    "NITF": (rb"(NITF0[12]|NSIF01)\.\d\d", _GDAL),
    "ERDAS Imagine": (rb"EHFA_HEADER_TAG", _GDAL),
    "ERDAS LAN": (rb"HEAD74[\x00-\x02]", _GDAL),
    "PCIDSK": (rb"PCIDSK  ", _GDAL),
    "a planetary (PDS or ISIS) product": (rb"PDS_VERSION_ID\s*=|Object\s*=\s*IsisCube", _GDAL),
    "SQLite or GeoPackage": (rb"SQLite format 3\x00", "Export a table as CSV, or a raster as GeoTIFF"),
    "FITS": (rb"SIMPLE  = +[TF]", "Read it with astropy.io.fits and save it with numpy.save"),
    "DICOM": (rb".{128}DICM", _FIJI),
    "NIfTI": (rb".{344}n[+i]1\x00|.{4}n[+i]2\x00\r\n", "Read it with nibabel and save it with numpy.save"),
    "NRRD": (rb"NRRD000\d", _FIJI),
    "MRC": (rb".{208}MAP [\x44\x11][\x44\x41\x11]\x00\x00", _HYPERSPY),
    "Zeiss CZI": (rb"ZISRAWFILE", _FIJI),
    "Nikon ND2": (rb"\xda\xce\xbe\x0a", _FIJI),
    "Leica LIF": (rb"\x70\x00{3}.{4}\x2a.{4}<\x00", _FIJI),
    "Gatan DM3 or DM4": (rb"\x00{3}(\x03.{4}|\x04.{8})\x00{3}\x01[\x00\x01]{2}", _HYPERSPY),
    "Bruker BCF": (rb"AAMVHFSS", _HYPERSPY),
    "Renishaw WDF": (rb"WDF1[\x00\x01]", _EXPORT),
    "WITec's project format": (rb"WIT_(PR|DA)", _EXPORT),
    "Bruker OPUS": (rb"\x0a\x0a\xfe\xfe", _EXPORT),
    "Thermo OMNIC": (rb"Spectral (Data|Exte) File", _EXPORT),
    "imzML or mzML": (
        rb"\s*<\?xml[^>]*>\s*<(indexed)?mzML",
        "Bin its spectra, with pyimzML say, and save them as NPY",
    ),
    "R data": (rb"RD[XA][23]\n|X\n\x00{3}[\x02\x03]\x00", "In R, save it with write.csv or Matrix::writeMM"),
    "Arrow or Feather": (rb"ARROW1\x00|FEA1\x00", "Save it as CSV, or pass the DataFrame to load"),
    "SPSS data": (rb"\$FL[23]@\(#\)", "Export it as CSV"),
    "Stata data": (rb"<stata_dta>", "Export it as CSV"),
    "JPEG XL": (rb"\x00{3}\x0cJXL ", _PICTURE),
    "OpenEXR": (rb"\x76\x2f\x31\x01", _PICTURE),
    "a Photoshop document": (rb"8BPS\x00[\x01\x02]", _PICTURE),
}
