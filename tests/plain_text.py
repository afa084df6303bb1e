"""Printed text in a form that tests can search, wherever its lines were wrapped."""


def words(shown):
    return " ".join(str(shown).split())
