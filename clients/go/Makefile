# Generates the stubs from the protos and builds build/example, with Debian's packages alone:
#   apt-get install make golang-go golang-google-grpc-dev golang-google-protobuf-dev \
#     protobuf-compiler libprotobuf-dev protoc-gen-go protoc-gen-go-grpc \
#     golang-github-golang-protobuf-1-5-dev
# Without the last, apt picks version 1.3 of it, which cannot encode these stubs' messages.

BUILD ?= $(CURDIR)/build
PROTOS := $(wildcard ../../protos/lasrepair/v1/*.proto)
# The protos name no Go package, so that each user can choose an import path.
PACKAGES := $(foreach proto,$(PROTOS:../../protos/%=%),M$(proto)=lasrepair/lasrepairv1)
# Debian installs libraries for GOPATH mode.
export GO111MODULE := off
export GOPATH := $(BUILD):/usr/share/gocode

$(BUILD)/example: $(PROTOS) $(wildcard *.go example/*.go) Makefile
	rm -rf $(BUILD)/src
	mkdir -p $(BUILD)/src/lasrepair
	cp -r *.go example $(BUILD)/src/lasrepair
	protoc -I ../../protos --go_out=$(BUILD)/src --go-grpc_out=$(BUILD)/src \
		$(addprefix --go_opt=,$(PACKAGES)) $(addprefix --go-grpc_opt=,$(PACKAGES)) $(PROTOS)
	go build -o $@ lasrepair/example
