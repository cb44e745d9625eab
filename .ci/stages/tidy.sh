# clang-tidy with the checks of .clang-tidy, and clang's own warnings.
need_debian clang-tidy-19
each_source linux clang-tidy-19 --quiet {} -- -fno-caret-diagnostics
