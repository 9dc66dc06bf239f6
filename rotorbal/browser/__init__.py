"""What the web page asks of rotorbal. It runs in the browser, where a workbook comes and goes as bytes."""
