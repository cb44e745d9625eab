# The whole suite under AddressSanitizer and UndefinedBehaviorSanitizer. TESTS narrows it.
sanitized_suite asan address,undefined ${TESTS:-}
