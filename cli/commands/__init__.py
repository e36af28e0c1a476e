"""The commands, by topic. They ask the library and show its answer, and decide nothing themselves."""
