package dev.memlend.mount.handoff;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Stat;
import dev.memlend.linux.UnixSocket;
import java.lang.foreign.Arena;
import java.util.HexFormat;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A sidecar of release 0.2.0 speaks these bytes, and outlives upgrades of the plugin. */
class ChannelTest {
  private final Arena arena = Arena.ofAuto();
  private Channel channel;
  private UnixSocket peer;

  @BeforeEach
  void connect() throws ErrnoException {
    var pair = UnixSocket.pair();
    channel = new Channel(pair.getFirst());
    peer = pair.getLast();
  }

  @AfterEach
  void close() {
    channel.close();
    peer.close();
  }

  @Test
  void theTypesKeepTheirNumbers() {
    assertThat(
            List.of(
                Message.HELLO,
                Message.KEEP_HANDLE,
                Message.KEEP_LOCKS,
                Message.DROP_HANDLE,
                Message.DROP_LOCKS,
                Message.REQUEST,
                Message.DEVICE,
                Message.INVALIDATE,
                Message.ANSWER,
                Message.LEVEL,
                Message.REFRESH,
                Message.PRIVILEGES,
                Message.WAS_KILLED))
        .containsExactly(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13);
  }

  @Test
  void aStoredDescriptorTravelsWithItsName() throws ErrnoException {
    channel.send(Message.keep(new StoredFd(0x11, 0x22, OptionalLong.of(0x33)), peer.fd()));
    var bytes = arena.allocate(32);
    int copy = peer.receive(bytes).descriptor();
    assertThat(HexFormat.of().formatHex(bytes.toArray(JAVA_BYTE)))
        .isEqualTo(
            "03000000" + "00000000" + "1100000000000000" + "2200000000000000" + "3300000000000000");
    assertThat(Stat.of(copy).identity()).isEqualTo(Stat.of(peer.fd()).identity());
    Io.close(copy);
  }

  @Test
  void aPayloadFollowsItsHeader() throws ErrnoException {
    send(
        "09000000"
            + "02000000"
            + "0700000000000000"
            + "0400000000000000"
            + "00".repeat(8)
            + "abcd");
    assertThat(channel.receive())
        .isEqualTo(Message.of(Message.WAS_KILLED, 1234, 7).answer(Errno.EINTR));
    assertThat(channel.payload()).asHexString().isEqualTo("ABCD");
  }

  @Test
  void aPayloadLongerThanAnyRequestIsRefused() throws ErrnoException {
    send("06000000" + "00002000" + "00".repeat(24));
    assertThatThrownBy(channel::receive)
        .isInstanceOfSatisfying(
            ErrnoException.class, e -> assertThat(e.errno()).isEqualTo(Errno.EPROTO));
  }

  private void send(String hex) throws ErrnoException {
    peer.send(
        arena.allocateFrom(JAVA_BYTE, HexFormat.of().parseHex(hex)), UnixSocket.NO_DESCRIPTOR);
  }
}
