# Builds build/example without a module proxy, from Debian's packages alone:
#   apt-get install make golang-go golang-google-grpc-dev golang-google-protobuf-dev \
#     golang-github-golang-protobuf-1-5-dev
# Without the last, apt picks version 1.3 of it, which cannot encode these stubs' messages.

BUILD ?= $(CURDIR)/build
# Debian installs libraries for GOPATH mode.
export GO111MODULE := off
export GOPATH := $(BUILD):/usr/share/gocode

$(BUILD)/example: $(wildcard *.go example/*.go lasrepairv1/*.go) Makefile
	rm -rf $(BUILD)/src
	mkdir -p $(BUILD)/src/lasrepair
	cp -r *.go example lasrepairv1 $(BUILD)/src/lasrepair
	go build -o $@ lasrepair/example
