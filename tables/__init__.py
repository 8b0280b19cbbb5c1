"""The bundled life tables: data only, installed as `lifecalc.tables`."""
