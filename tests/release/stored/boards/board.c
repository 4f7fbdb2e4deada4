/* It compiles only with a board file's flags, and the file's link flags require it. */
const char board_revision = BOARD_REVISION;
