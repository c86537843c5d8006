"""The transport that the instrument drivers share: TCP or serial, text or Modbus."""
