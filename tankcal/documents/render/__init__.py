"""Blocks as a PDF, a workbook, HTML or plain text. Nothing here knows of tanks."""
