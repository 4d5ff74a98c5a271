#include "schemes/realm/router/ports.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    TUN_MTU = 65000, /* So that a packet that is too big reaches us, and is counted. */
    SOCKET_BUFFER_SIZE = 4 << 20,
};

static bool bring_up(struct ifreq request) {
    int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct ifreq size = request;
    bool is_up = control >= 0 && ioctl(control, SIOCGIFFLAGS, &request) == 0;

    if (is_up && !(request.ifr_flags & IFF_UP)) {
        size.ifr_mtu = TUN_MTU;
        request.ifr_flags |= IFF_UP;
        is_up =
            ioctl(control, SIOCSIFMTU, &size) == 0 && ioctl(control, SIOCSIFFLAGS, &request) == 0;
    }
    if (control >= 0)
        close(control);
    return is_up;
}

int wb_realm_open_tun(const char *name, struct wb_error *err) {
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};

    if ((size_t)snprintf(request.ifr_name, IFNAMSIZ, "%s", name) >= IFNAMSIZ) {
        wb_error_set(err, NULL, "the device name %s has over %d bytes", name, IFNAMSIZ - 1);
        return -1;
    }
    int tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tun >= 0 && ioctl(tun, TUNSETIFF, &request) == 0 && bring_up(request))
        return tun;
    bool lacks_right = tun < 0 || errno == EPERM || errno == EACCES;
    wb_error_set(err, NULL, "cannot make the TUN device %s: %s%s", name, strerror(errno),
                 lacks_right ? "; that needs read and write access to /dev/net/tun, and root or "
                               "CAP_NET_ADMIN"
                             : "");
    if (tun >= 0)
        close(tun);
    return -1;
}

int wb_realm_open_udp(const struct wb_address *address, struct wb_error *err) {
    int udp = socket(address->storage.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int size = SOCKET_BUFFER_SIZE;
    char text[WB_ADDRESS_TEXT_SIZE];

    if (udp >= 0 && bind(udp, (const struct sockaddr *)&address->storage, address->size) == 0) {
        if (setsockopt(udp, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof size) != 0)
            setsockopt(udp, SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
        return udp;
    }
    wb_error_set(err, NULL, "cannot bind UDP to %s: %s", wb_address_text(address, text),
                 strerror(errno));
    if (udp >= 0)
        close(udp);
    return -1;
}
