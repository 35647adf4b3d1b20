"""Download the ultrasound through lossy plates: ``python -m tools.fetch_plates``.

The measurements are Pierre Margerit's and Anne-Sophie Poudrel's, under the GNU GPL,
version 3. They go to plates/ in the data folder, with the text of that licence.
"""

from tools.data import data_folder
from tools.download import download

COMMIT = "630a5ae3926b2556b498e98431a5cf3eb3bfd063"
SOURCE = f"https://raw.githubusercontent.com/MargeritPierre/thetascan/{COMMIT}/"
LICENCE_SHA256 = "605e9047a563c5c8396ffb18232aa4304ec56586aee537c45064c6fb425e44ad"
SHA256 = {
    "a": "67187649453f6568fe710d194a3ecd880968fb26215349a917d971708816ad60",
    "b": "bcbd77e7f19b5b943493002bbcb309249167e8de457c1e65c0a4721500b1235a",
    "c": "0613df792d88f7ef5d14ffa4184abe78a7d6c391c4f2b35aeeded10fad4e89d7",
    # Last, because the chapter takes this file as the sign that all are there.
    "thin": "02ec29e91cb1fd02925b16430ee2bcc11c7e72955767b5d02f0c24068547f768",
}


def main() -> None:
    folder = data_folder() / "plates"
    download(f"{SOURCE}LICENSE", LICENCE_SHA256, folder)
    for record, checksum in SHA256.items():
        download(f"{SOURCE}data/published/VW100{record}.mat", checksum, folder)
    print(f"The plates' records are in {folder}.")
    print("Credit Pierre Margerit and Anne-Sophie Poudrel; their licence is GPL-3.0.")


if __name__ == "__main__":
    main()
