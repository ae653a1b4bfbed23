# shellcheck shell=bash
# The emulated Pi Zero in $work: its power switch, and ssh to it. It reaches nothing; one loopback port leads to its sshd.
: "${work:?}"
port=${TELLONAV_SSH_PORT:-22022}

# ssh and scp are the real ones, told where `pi` is.
mkdir -p "$work/bin"
[ -e "$work/key" ] || ssh-keygen -q -t ed25519 -N '' -C test -f "$work/key"
printf '%s\n' 'Host pi' 'HostName 127.0.0.1' "Port $port" 'User pi' "IdentityFile $work/key" 'BatchMode yes' 'LogLevel ERROR' \
  'StrictHostKeyChecking no' 'UserKnownHostsFile /dev/null' 'KexAlgorithms curve25519-sha256' 'ConnectTimeout 60' \
  'ControlMaster auto' 'ControlPersist yes' "ControlPath $work/master" >"$work/ssh_config"
for program in ssh scp; do
  printf '#!/bin/sh\nexec /usr/bin/%s -F "%s" "$@"\n' $program "$work/ssh_config" >"$work/bin/$program"
  chmod +x "$work/bin/$program"
done
PATH=$work/bin:$PATH

# shellcheck disable=SC2029 # The words are meant for the Pi's shell.
pi() { ssh pi "$@"; }

# Its clock counts one instruction as a nanosecond, so that it slows down with this computer and no timer fires early.
power_on() {
  qemu-system-arm -M raspi0 -icount shift=0 -display none -serial "file:$work/console.log" -daemonize -pidfile "$work/pid" \
    -kernel "$work/kernel" -initrd "$work/initrd" -dtb "$work/dtb" -drive "file=$work/card.img,if=sd,format=raw" \
    -append 'root=/dev/mmcblk0p1 rootwait console=ttyAMA0 initcall_blacklist=bcm2835_pm_driver_init' \
    -netdev "user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:$port-:22" -device usb-net,netdev=net
  for _ in $(seq 60); do
    if pi true 2>/dev/null; then return; fi
    sleep 5
  done
  die "it did not boot. See $work/console.log"
}

power_off() {
  ssh -O exit 'pi' 2>/dev/null || true
  [ ! -e "$work/pid" ] || kill -KILL "$(cat "$work/pid")" 2>/dev/null || true
  rm -f "$work/pid"
  sleep 1
}

# within SECONDS COMMAND: until it succeeds on the Pi, by the Pi's clock.
within() { pi "while ! { $2; } >/dev/null 2>&1; do [ \$SECONDS -lt $1 ] || exit 1; sleep 1; done" || die "not within $1 s: $2"; }

# throughout SECONDS COMMAND: it succeeds for all that time.
throughout() { pi "while [ \$SECONDS -lt $1 ]; do { $2; } >/dev/null || exit 1; sleep 1; done" || die "not throughout $1 s: $2"; }
