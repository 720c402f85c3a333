"""Oh, Jeong, Ahn and Valdez, On a Multi-Year Microlevel Collective Risk Model."""
