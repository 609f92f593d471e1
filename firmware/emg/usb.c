/* Follows chapter 9 of USB 2.0, the CDC's PSTN subclass, and section 4.1 of the RP2040's data
 * sheet. Endpoint 1 is the class's for notifications, of which there are none, and endpoint 2
 * carries the bytes. */
#include "usb.h"

#include <stddef.h>

#include "rp2040.h"

#define PACKET_BYTES 64U
#define ID_BYTES 8U

/* As the controller numbers them. */
enum endpoint {
    CONTROL_IN,
    CONTROL_OUT,
    NOTIFY_IN,
    DATA_IN = 4,
    DATA_OUT,
    ENDPOINTS
};

/* bmRequestType without its recipient, and bRequest. */
enum {
    RECIPIENT = 0x1F00,
    CLEAR_FEATURE = 0x0001,
    SET_ADDRESS = 0x0005,
    SET_CONFIGURATION = 0x0009,
    SET_LINE_CODING = 0x2020,
    SET_CONTROL_LINE_STATE = 0x2022,
    GET_STATUS = 0x8000,
    GET_DESCRIPTOR = 0x8006,
    GET_CONFIGURATION = 0x8008,
    GET_LINE_CODING = 0xA021,
};

enum {
    DEVICE = 1,
    CONFIGURATION,
    STRING,
    INTERFACE,
    ENDPOINT,
    CLASS_INTERFACE = 0x24,
    BULK = 2,
    INTERRUPT = 3,
    DATA_IN_ADDRESS = 0x82,
    DATA_OUT_ADDRESS = 0x02,
    LINE_STATE_DTR = 1
};

// clang-format off
static const uint8_t device_descriptor[] = {
    18, DEVICE, 0x00, 0x02, 2, 0, 0, PACKET_BYTES,  /* USB 2.0; communications */
    0x8A, 0x2E, 0x0A, 0x00, 0x00, 0x02,             /* 2e8a:000a, a Pico's serial port */
    1, 2, 3, 1};                                    /* its strings; one configuration */

static const uint8_t configuration_descriptor[] = {
    9, CONFIGURATION, 67, 0, 2, 1, 0, 0x80, 50,     /* two interfaces; 100 mA */
    9, INTERFACE, 0, 0, 1, 2, 2, 0, 0,              /* abstract control, without AT commands */
    5, CLASS_INTERFACE, 0, 0x20, 0x01,              /* CDC 1.2 */
    5, CLASS_INTERFACE, 1, 0, 1,                    /* no call management */
    4, CLASS_INTERFACE, 2, 2,                       /* line coding and line state */
    5, CLASS_INTERFACE, 6, 0, 1,                    /* controls interface 1 */
    7, ENDPOINT, 0x81, INTERRUPT, 16, 0, 255,
    9, INTERFACE, 1, 0, 2, 10, 0, 0, 0,             /* data */
    7, ENDPOINT, DATA_OUT_ADDRESS, BULK, PACKET_BYTES, 0, 0,
    7, ENDPOINT, DATA_IN_ADDRESS, BULK, PACKET_BYTES, 0, 0};
// clang-format on

static char serial_number[2 * ID_BYTES + 1];
static const char *const strings[] = {"", "bcgd", "EMG board", serial_number};

static uint8_t line_coding[PACKET_BYTES] = {0x00, 0x84, 0x03, 0x00, 0, 0, 8}; /* 230400 8N1 */
static const uint32_t line_coding_bytes = 7;

static bool has_host, is_open, is_sending, has_received, awaits_line_coding;
static uint8_t configuration;
static uint32_t address;
static const uint8_t *reply; /* the rest of a control transfer; NULL: none */
static uint32_t reply_bytes;
static uint32_t toggles[ENDPOINTS];

static uint32_t buffer_offset(enum endpoint endpoint)
{
    return USB_DPRAM_EP0_BUFFER + (endpoint <= CONTROL_OUT ? 0 : endpoint * PACKET_BYTES);
}

static volatile uint8_t *buffer_of(enum endpoint endpoint)
{
    return USB_DPRAM + buffer_offset(endpoint);
}

/* The controller has its own clock, and must see the rest before it sees that it is available. */
static void hand_over(enum endpoint endpoint, uint32_t control)
{
    control |= toggles[endpoint];
    toggles[endpoint] ^= USB_BUFFER_CONTROL_PID_0_BITS;
    USB_BUFFER_CONTROL[endpoint] = control;
    __asm__ volatile("nop\n nop\n nop\n nop" ::: "memory");
    USB_BUFFER_CONTROL[endpoint] = control | USB_BUFFER_CONTROL_AVAILABLE_0_BITS;
}

static void send(enum endpoint endpoint, const uint8_t *bytes, uint32_t size)
{
    for (uint32_t i = 0; i < size; i++)
        buffer_of(endpoint)[i] = bytes[i];
    hand_over(endpoint, USB_BUFFER_CONTROL_FULL_0_BITS | size);
}

static uint32_t receive(enum endpoint endpoint, uint8_t bytes[PACKET_BYTES])
{
    uint32_t size = USB_BUFFER_CONTROL[endpoint] & USB_BUFFER_CONTROL_LENGTH_0_BITS;
    size = size < PACKET_BYTES ? size : PACKET_BYTES;
    for (uint32_t i = 0; i < size; i++)
        bytes[i] = buffer_of(endpoint)[i];
    return size;
}

static void acknowledge(void)
{
    send(CONTROL_IN, NULL, 0);
}

static void stall(void)
{
    USB_EP_STALL_ARM = 1U << CONTROL_IN | 1U << CONTROL_OUT;
    USB_BUFFER_CONTROL[CONTROL_IN] = USB_BUFFER_CONTROL_STALL_BITS;
    USB_BUFFER_CONTROL[CONTROL_OUT] = USB_BUFFER_CONTROL_STALL_BITS;
}

/* No reply is a whole number of packets long, so none needs an empty one after it. */
static void continue_reply(void)
{
    uint32_t size = reply_bytes < PACKET_BYTES ? reply_bytes : PACKET_BYTES;
    send(CONTROL_IN, reply, size);
    reply_bytes -= size;
    reply = reply_bytes ? reply + size : NULL;
}

static void begin_reply(const uint8_t *bytes, uint32_t size, uint32_t wanted)
{
    reply = bytes;
    reply_bytes = size < wanted ? size : wanted;
    continue_reply();
    hand_over(CONTROL_OUT, 0); /* for the host's acknowledgement */
}

static void describe(uint32_t type, uint32_t index, uint32_t wanted)
{
    static const uint8_t english[] = {4, STRING, 0x09, 0x04};
    static uint8_t text[2 * sizeof serial_number];
    if (type == DEVICE) {
        begin_reply(device_descriptor, sizeof device_descriptor, wanted);
    } else if (type == CONFIGURATION) {
        begin_reply(configuration_descriptor, sizeof configuration_descriptor, wanted);
    } else if (type != STRING || index >= sizeof strings / sizeof *strings) {
        stall();
    } else if (index == 0) {
        begin_reply(english, sizeof english, wanted);
    } else {
        text[0] = 2;
        text[1] = STRING;
        for (const char *letter = strings[index]; *letter; letter++, text[0] += 2)
            text[text[0]] = (uint8_t)*letter;
        begin_reply(text, text[0], wanted);
    }
}

static void reset_endpoint(enum endpoint endpoint)
{
    USB_BUFFER_CONTROL[endpoint] = 0;
    USB_BUFF_STATUS = 1U << endpoint;
    toggles[endpoint] = 0;
    if (endpoint == DATA_IN)
        is_sending = false;
    if (endpoint == DATA_OUT) {
        has_received = false;
        if (configuration)
            hand_over(DATA_OUT, PACKET_BYTES);
    }
}

static void configure(uint8_t chosen)
{
    configuration = chosen;
    is_open = false;
    reset_endpoint(DATA_IN);
    reset_endpoint(DATA_OUT);
}

static void take_request(void)
{
    static const uint8_t status[2] = {0};
    uint32_t head = USB_SETUP_PACKET[0], tail = USB_SETUP_PACKET[1];
    uint32_t value = head >> 16, index = tail & UINT16_MAX, wanted = tail >> 16;
    has_host = true;
    reply = NULL;
    awaits_line_coding = false;
    USB_BUFFER_CONTROL[CONTROL_IN] = USB_BUFFER_CONTROL[CONTROL_OUT] = 0;
    toggles[CONTROL_IN] = toggles[CONTROL_OUT] = USB_BUFFER_CONTROL_PID_0_BITS;

    switch (__builtin_bswap16((uint16_t)head) & ~RECIPIENT) {
    case GET_DESCRIPTOR:
        describe(value >> 8, value & UINT8_MAX, wanted);
        return;
    case GET_STATUS:
        begin_reply(status, sizeof status, wanted);
        return;
    case GET_CONFIGURATION:
        begin_reply(&configuration, sizeof configuration, wanted);
        return;
    case GET_LINE_CODING:
        begin_reply(line_coding, line_coding_bytes, wanted);
        return;
    case SET_LINE_CODING: /* kept only to be told back */
        awaits_line_coding = true;
        hand_over(CONTROL_OUT, PACKET_BYTES);
        return;
    case SET_ADDRESS:
        address = value;
        break;
    case SET_CONFIGURATION:
        configure((uint8_t)value);
        break;
    case SET_CONTROL_LINE_STATE:
        is_open = configuration && value & LINE_STATE_DTR;
        break;
    case CLEAR_FEATURE:
        if (index == DATA_IN_ADDRESS || index == DATA_OUT_ADDRESS)
            reset_endpoint(index == DATA_IN_ADDRESS ? DATA_IN : DATA_OUT);
        break;
    default:
        stall();
        return;
    }
    acknowledge();
}

static void take_finished(uint32_t finished)
{
    USB_BUFF_STATUS = finished;
    if (finished & 1U << CONTROL_IN) {
        USB_ADDR_ENDP = address; /* a new one holds only once it has been acknowledged */
        if (reply)
            continue_reply();
    }
    if (finished & 1U << CONTROL_OUT && awaits_line_coding) {
        awaits_line_coding = false;
        receive(CONTROL_OUT, line_coding);
        acknowledge();
    }
    is_sending &= !(finished & 1U << DATA_IN);
    has_received |= (finished & 1U << DATA_OUT) != 0;
}

void usb_serve(void)
{
    /* Read first, so that a transfer's end is seen before the request that follows it. */
    uint32_t status = USB_SIE_STATUS, finished = USB_BUFF_STATUS;
    if (finished)
        take_finished(finished);
    if (status & USB_SIE_STATUS_BUS_RESET_BITS) {
        USB_SIE_STATUS = USB_SIE_STATUS_BUS_RESET_BITS;
        USB_ADDR_ENDP = address = 0;
        configure(0);
    }
    if (status & USB_SIE_STATUS_SETUP_REC_BITS) {
        USB_SIE_STATUS = USB_SIE_STATUS_SETUP_REC_BITS;
        take_request();
    }
}

static void enable(enum endpoint endpoint, uint32_t type)
{
    USB_ENDPOINT_CONTROL[endpoint] = USB_CONTROL_ENABLE_BITS | USB_CONTROL_INTERRUPT_PER_BUFF_BITS |
                                     type << USB_CONTROL_ENDPOINT_TYPE_LSB |
                                     buffer_offset(endpoint);
}

void usb_start(const uint8_t id[ID_BYTES])
{
    for (uint32_t i = 0; i < 2 * ID_BYTES; i++)
        serial_number[i] = "0123456789ABCDEF"[id[i / 2] >> (i % 2 ? 0 : 4) & 15];
    for (uint32_t i = 0; i < USB_DPRAM_EP0_BUFFER / sizeof(uint32_t); i++)
        USB_SETUP_PACKET[i] = 0; /* and every control word after it */
    enable(NOTIFY_IN, INTERRUPT);
    enable(DATA_IN, BULK);
    enable(DATA_OUT, BULK);
    USB_USB_MUXING = USB_USB_MUXING_TO_PHY_BITS | USB_USB_MUXING_SOFTCON_BITS;
    /* The Pico does not wire VBUS to the controller. */
    USB_USB_PWR = USB_USB_PWR_VBUS_DETECT_BITS | USB_USB_PWR_VBUS_DETECT_OVERRIDE_EN_BITS;
    USB_MAIN_CTRL = USB_MAIN_CTRL_CONTROLLER_EN_BITS;
    USB_SIE_CTRL = USB_SIE_CTRL_EP0_INT_1BUF_BITS | USB_SIE_CTRL_PULLUP_EN_BITS;
}

bool usb_has_host(void)
{
    return has_host;
}

bool usb_is_open(void)
{
    return is_open;
}

bool usb_can_send(void)
{
    return is_open && !is_sending;
}

void usb_send(const uint8_t *bytes, uint32_t size)
{
    is_sending = true;
    send(DATA_IN, bytes, size);
}

void usb_cancel(void)
{
    if (!is_sending)
        return;
    USB_BUFFER_CONTROL[DATA_IN] = 0;
    if (!(USB_BUFF_STATUS & 1U << DATA_IN))
        toggles[DATA_IN] ^= USB_BUFFER_CONTROL_PID_0_BITS;
    USB_BUFF_STATUS = 1U << DATA_IN;
    is_sending = false;
}

uint32_t usb_receive(uint8_t bytes[USB_RECEIVE_BYTES])
{
    if (!has_received)
        return 0;
    has_received = false;
    uint32_t size = receive(DATA_OUT, bytes);
    hand_over(DATA_OUT, PACKET_BYTES);
    return size;
}
