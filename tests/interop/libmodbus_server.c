/* A Modbus device on libmodbus, as unit 7: `server tcp PORT` or `server rtu DEVICE`.
 *
 * Each table has 32 entries. Input register 10 follows holding register 10, and discrete input 1
 * follows coil 1, so that a client can see that its writes have arrived.
 */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

static modbus_mapping_t *map;

static int answer(modbus_t *context) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int length = modbus_receive(context, request);
    if (length > 0) modbus_reply(context, request, length, map);
    map->tab_input_registers[10] = map->tab_registers[10];
    map->tab_input_bits[1] = map->tab_bits[1];
    return length;
}

static void serve_clients(modbus_t *context, int listener) {
    fd_set open;
    FD_ZERO(&open);
    FD_SET(listener, &open);
    for (;;) {
        fd_set ready = open;
        if (select(FD_SETSIZE, &ready, NULL, NULL, NULL) < 0) continue;
        for (int fd = 0; fd < FD_SETSIZE; fd++) {
            if (!FD_ISSET(fd, &ready)) continue;
            if (fd == listener) {
                int client = modbus_tcp_accept(context, &listener);
                if (client >= 0) FD_SET(client, &open);
                continue;
            }
            modbus_set_socket(context, fd);
            if (answer(context) < 0) {
                close(fd);
                FD_CLR(fd, &open);
            }
        }
    }
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    map = modbus_mapping_new(32, 32, 32, 32);
    map->tab_input_registers[0] = (uint16_t)-45;
    MODBUS_SET_INT32_TO_INT16(map->tab_input_registers, 2, -123456789);
    MODBUS_SET_INT64_TO_INT16(map->tab_input_registers, 4, INT64_C(1234567890123));
    modbus_set_float(61.5f, map->tab_input_registers + 8); /* low word first */
    map->tab_input_bits[0] = 1;
    map->tab_registers[4] = 0x00F0;

    int tcp = strcmp(argv[1], "tcp") == 0;
    modbus_t *context = tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2])) : modbus_new_rtu(argv[2], 115200, 'N', 8, 1);
    modbus_set_slave(context, 7);
    int listener = tcp ? modbus_tcp_listen(context, 4) : modbus_connect(context);
    if (listener < 0) {
        fprintf(stderr, "%s\n", modbus_strerror(errno));
        return 1;
    }
    puts("ready");
    fflush(stdout);
    if (tcp) serve_clients(context, listener);
    while (answer(context) >= 0 || errno == ETIMEDOUT || errno > MODBUS_ENOBASE) continue;
    return 0;
}
