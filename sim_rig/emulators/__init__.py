"""Instruments on the wire. They share no register table and no codec with the drivers."""
