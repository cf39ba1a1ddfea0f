"""The few UDS services that a self-test needs."""

SESSION, READ, ROUTINE, TESTER_PRESENT = 0x10, 0x22, 0x31, 0x3E
START, RESULTS = 0x01, 0x03
POSITIVE, NEGATIVE = 0x40, 0x7F
ACTIVE_SESSION = b"\xf1\x86"

UNSUPPORTED, BUSY, SEQUENCE, OUT_OF_RANGE, PENDING, WRONG_SESSION = (
    0x11,
    0x21,
    0x24,
    0x31,
    0x78,
    0x7F,
)
REASONS = {
    UNSUPPORTED: "service not supported",
    0x12: "sub-function not supported",
    0x13: "wrong length",
    BUSY: "busy",
    0x22: "conditions not correct",
    SEQUENCE: "wrong sequence",
    OUT_OF_RANGE: "request out of range",
    0x33: "security access denied",
    0x7E: "not in this session",
    WRONG_SESSION: "not in this session",
}
