"""The cells of `.xlsx`, `.xls` and `.ods` files, with the errors and formats that other readers drop."""
