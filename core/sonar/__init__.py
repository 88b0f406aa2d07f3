"""Substrate from multibeam backscatter, after Buscombe et al. (2017)."""
