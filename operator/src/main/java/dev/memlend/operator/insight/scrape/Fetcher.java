package dev.memlend.operator.insight.scrape;

import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** Gets a document from a pod, which may be anybody's: so it is bounded in time and size. */
@FunctionalInterface
public interface Fetcher {
  byte[] get(URI page) throws IOException;

  /** For a virtual thread, whose sockets an interrupt closes. */
  static byte[] overHttp(URI page) throws IOException {
    int maxBytes = 512 << 10;
    var call = (HttpURLConnection) page.toURL().openConnection(Proxy.NO_PROXY);
    call.setConnectTimeout(1500);
    call.setInstanceFollowRedirects(false);
    call.setRequestProperty("Connection", "close");
    Thread caller = Thread.currentThread();
    var done = new CompletableFuture<Boolean>();
    var _ =
        done.completeOnTimeout(false, 5, TimeUnit.SECONDS)
            .thenAccept(
                inTime -> {
                  if (!inTime) {
                    caller.interrupt();
                  }
                });
    try (var body = call.getInputStream()) {
      byte[] bytes = body.readNBytes(maxBytes + 1);
      if (call.getResponseCode() != HttpURLConnection.HTTP_OK || bytes.length > maxBytes) {
        throw new IOException("not a whole page of at most " + maxBytes + " bytes");
      }
      return bytes;
    } finally {
      done.complete(true);
      call.disconnect();
    }
  }
}
