package dev.memlend.e2e;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.regex.Pattern;

/** Stands before an {@link S3Server}. It counts requests and bytes, and can delay and pace them. */
public final class S3Link implements AutoCloseable {
  private static final Pattern REQUEST = Pattern.compile("(?m)^(GET|HEAD) (\\S+) HTTP/");

  public final AtomicLong gets = new AtomicLong();
  public final AtomicLong requests = new AtomicLong();
  public final AtomicLong bytes = new AtomicLong();
  public volatile Duration firstByte = Duration.ZERO;

  /** For each connection; 0 is no limit. */
  public volatile long bytesPerSecond;

  private final ServerSocket listener;
  private final Set<Socket> sockets = ConcurrentHashMap.newKeySet();

  public S3Link(S3Server server) throws IOException {
    this(server, new ServerSocket(0, 512, InetAddress.ofLiteral("127.0.0.1")));
  }

  public S3Link(S3Server server, ServerSocket listener) {
    this(server.port, listener);
  }

  /** Before any server on loopback. */
  public S3Link(int port, ServerSocket listener) {
    this.listener = listener;
    Thread.ofPlatform().daemon().start(() -> accept(port));
  }

  public String url() {
    return "http://" + listener.getInetAddress().getHostAddress() + ":" + listener.getLocalPort();
  }

  private void accept(int port) {
    try {
      while (true) {
        var client = listener.accept();
        var server = new Socket(InetAddress.ofLiteral("127.0.0.1"), port);
        sockets.addAll(List.of(client, server));
        Thread.ofPlatform().daemon().start(() -> pass(client, server, /* isRequest= */ true));
        Thread.ofPlatform().daemon().start(() -> pass(server, client, /* isRequest= */ false));
      }
    } catch (IOException _) {
      // It has been closed.
    }
  }

  private void pass(Socket from, Socket to, boolean isRequest) {
    byte[] buffer = new byte[isRequest ? 16 << 10 : 256 << 10];
    long dueNanos = System.nanoTime();
    try (from;
        to) {
      to.setTcpNoDelay(true);
      for (int count; (count = from.getInputStream().read(buffer)) > 0; ) {
        long rate = bytesPerSecond;
        if (isRequest) {
          note(new String(buffer, 0, count, ISO_8859_1));
        } else {
          bytes.addAndGet(count);
          // A little is saved up, or each late wake-up would lower the rate.
          dueNanos =
              Math.max(dueNanos, System.nanoTime() - 1_000_000)
                  + (rate == 0 ? 0 : count * 1_000_000_000L / rate);
          LockSupport.parkNanos(dueNanos - System.nanoTime());
        }
        to.getOutputStream().write(buffer, 0, count);
      }
    } catch (IOException _) {
      // Either side may hang up at any time.
    } finally {
      sockets.remove(from);
    }
  }

  private void note(String text) {
    var request = REQUEST.matcher(text);
    if (request.find()) {
      requests.incrementAndGet();
      gets.addAndGet(request.group(1).equals("GET") && !request.group(2).contains("?") ? 1 : 0);
      LockSupport.parkNanos(firstByte.toNanos());
    }
  }

  @Override
  public void close() throws IOException {
    listener.close();
    for (var socket : sockets) {
      socket.close();
    }
  }
}
