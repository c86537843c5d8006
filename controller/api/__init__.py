"""The functions behind `import stepstress`."""
