package dev.memlend.bench;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.LibcCall;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/**
 * Holds back the packets that go to some ports of a {@link PrivateNetwork}, on kernels with or
 * without netem. They wait in a netfilter queue, and this process sees only their numbers, so no
 * payload is copied.
 */
final class PacketDelay {
  private static final int AF_NETLINK = 16;
  private static final int SOCK_RAW = 3;
  private static final int NETLINK_NETFILTER = 12;
  private static final int SOL_SOCKET = 1;
  private static final int SO_RCVBUFFORCE = 33;
  private static final int MSG_DONTWAIT = 0x40;
  private static final short POLLIN = 1;
  private static final int PR_SET_TIMERSLACK = 29;

  // From linux/netfilter/nfnetlink_queue.h. Headers are in native order, and values big-endian.
  private static final short NFQNL_MSG_PACKET = 0x300;
  private static final short NFQNL_MSG_CONFIG = 0x302;
  private static final short NFQNL_MSG_VERDICT_BATCH = 0x303;
  private static final int NFQA_CFG_CMD = 1;
  private static final int NFQA_CFG_PARAMS = 2;
  private static final int NFQA_CFG_MASK = 4;
  private static final int NFQA_CFG_FLAGS = 5;
  private static final int NFQA_VERDICT_HDR = 2;
  private static final int BIND = 1 << 24;
  private static final int COPY_META = 1 << 24;
  private static final int KEEP_GSO = 4;
  private static final int ACCEPT = 1;
  private static final int PACKET_ID_OFFSET = 24;

  private record Held(int id, long dueNanos) {}

  private final LibcCall send = new LibcCall("send");
  private final LibcCall recv = new LibcCall("recv");
  private final LibcCall ppoll = new LibcCall("ppoll");
  private final int socket = new LibcCall("socket").invoke(AF_NETLINK, SOCK_RAW, NETLINK_NETFILTER);
  private final MemorySegment memory = Arena.global().allocate(4096, 8);
  private final ByteBuffer buffer = memory.asByteBuffer().order(ByteOrder.nativeOrder());
  private final Deque<Held> held = new ArrayDeque<>();

  private PacketDelay() {}

  /** Adds this much to every round trip to these addresses. */
  static void start(Machine machine, Duration delay, List<String> addresses) throws IOException {
    var words = Program.java(PacketDelay.class, "" + delay.toNanos());
    var program = machine.closeAtEnd(new Program(machine, words));
    program.awaitReady(() -> program.output().contains("holding"));
    addresses.forEach(PacketDelay::impose);
  }

  /** Has the delay that was started apply to this address too. */
  static void impose(String address) {
    changeRule("-A", address);
  }

  static void lift(String address) {
    changeRule("-D", address);
  }

  private static void changeRule(String change, String address) {
    String rule = " OUTPUT -p tcp --dport " + Endpoint.parse(address).port() + " -j NFQUEUE";
    Command.run(("iptables " + change + rule).split(" ")).orFail();
  }

  static void main(String[] args) {
    var delay = new PacketDelay();
    delay.bind();
    System.out.println("holding");
    delay.hold(Long.parseLong(args[0]));
  }

  private void bind() {
    new LibcCall("prctl").invoke(PR_SET_TIMERSLACK, 1);
    buffer.putInt(0, 8 << 20);
    new LibcCall("setsockopt").invoke(socket, SOL_SOCKET, SO_RCVBUFFORCE, memory.address(), 4);
    begin(NFQNL_MSG_CONFIG);
    attribute(NFQA_CFG_CMD, BIND);
    attribute(NFQA_CFG_PARAMS, 0, COPY_META);
    attribute(NFQA_CFG_MASK, KEEP_GSO);
    attribute(NFQA_CFG_FLAGS, KEEP_GSO);
    finish();
  }

  private void hold(long delayNanos) {
    var watched = Arena.global().allocate(8, 8);
    watched.set(JAVA_INT, 0, socket);
    watched.set(JAVA_SHORT, 4, POLLIN);
    var timeout = Arena.global().allocate(16, 8);
    while (true) {
      if (!held.isEmpty()) {
        timeout.set(JAVA_LONG, 8, Math.max(0, held.getFirst().dueNanos() - System.nanoTime()));
      }
      if (ppoll.invoke(watched.address(), 1, held.isEmpty() ? 0 : timeout.address()) > 0) {
        while (recv.invoke(socket, memory.address(), memory.byteSize(), MSG_DONTWAIT) > 0) {
          assertThat(buffer.getShort(4)).as("the kind of message").isEqualTo(NFQNL_MSG_PACKET);
          held.add(new Held(buffer.getInt(PACKET_ID_OFFSET), System.nanoTime() + delayNanos));
        }
      }
      releaseDue();
    }
  }

  private void releaseDue() {
    Held last = null;
    while (!held.isEmpty() && held.getFirst().dueNanos() - System.nanoTime() <= 0) {
      last = held.removeFirst();
    }
    if (last != null) {
      begin(NFQNL_MSG_VERDICT_BATCH);
      attribute(NFQA_VERDICT_HDR, ACCEPT, Integer.reverseBytes(last.id()));
      finish();
    }
  }

  /** A request for queue 0: | length u32 | type u16 | flags u16 | 12 bytes of zeros |. */
  private void begin(short type) {
    buffer.clear().putInt(0).putShort(type).putShort((short) 1).putLong(0).putInt(0);
  }

  private void attribute(int type, int... values) {
    buffer.putShort((short) (4 + 4 * values.length)).putShort((short) type);
    for (int value : values) {
      buffer.putInt(Integer.reverseBytes(value));
    }
  }

  private void finish() {
    int length = buffer.position();
    buffer.putInt(0, length);
    assertThat(send.invoke(socket, memory.address(), length)).isEqualTo(length);
  }
}
