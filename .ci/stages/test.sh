# The whole suite on the Node that runs this script.
need_prebuild x64
npm test
