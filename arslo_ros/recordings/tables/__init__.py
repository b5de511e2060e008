"""CSV files, as people, loggers and spreadsheets write them, and Parquet files.

Encoding: UTF-8, UTF-16, UTF-32 and Windows code pages.
Delimiter: comma, semicolon, tab, bar or spaces.
Numbers: decimal points or commas, with or without grouping. 1,234 is refused unless other numbers
    show which it is.
Header: below a title, after #, above a row of units. Without one, the columns are column1, column2
    and so on.
Names: letter case, punctuation and a unit in brackets do not matter, so /joint_states:arm.position
    finds PlotJuggler's /joint_states/arm/position.
Time: a column such as time, t, timestamp or __time; else --time; else rows --period apart. It is in
    seconds, unless the name, the unit row or an option gives another unit, or it matches --period
    in ms, µs or ns; with none, a period of 10 s or more gets a warning. Also dates and times of
    day, ms, µs or ns since 1970, a spreadsheet's day numbers, and columns of seconds and
    nanoseconds. Newest first is fine. Rows that share a time, or come in bunches, are spread
    evenly.
Cells: a blank one means no value at that time. A NUL byte in a column that is not used gets a
    warning. Anything else in a used column skips the row, and is counted in a warning.
    A quote that is not closed before the next row of data ends with its line.
Arrays: a column action of cells such as [1 2] or "[1, 2]", or of lists in Parquet, becomes the
    columns action[0], action[1] and so on.
Limits: a line of 2,000,000 characters, and 20,000 columns.
"""
