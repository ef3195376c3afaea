"""The wire format of boxloc: protobuf schemas, and the codecs between them and beliefs."""
