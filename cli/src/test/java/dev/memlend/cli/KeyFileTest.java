package dev.memlend.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.protocol.Secret;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class KeyFileTest {
  private static final String KEY = "0123456789abcdef0123456789abcdef";

  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(strings = {"%s", "%s\n", "%s\r\n", "%s \n\n", "\uFEFF%s", "\uFEFF%s\r\n"})
  void whatAnEditorAddsMakesNoDifference(String form) throws IOException {
    assertThat(read(form.replace("%s", KEY).getBytes(UTF_8)))
        .isEqualTo(Secret.fromMaterial(KEY.getBytes(UTF_8)));
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-16LE", "UTF-16BE"})
  void aKeySavedAsUtf16IsTheSame(String charset) throws IOException {
    assertThat(read(("\uFEFF" + KEY + "\r\n").getBytes(Charset.forName(charset))))
        .isEqualTo(read(KEY.getBytes(UTF_8)));
  }

  @Test
  void everyLineOfAKeyCountsButNotHowItEnds() throws IOException {
    assertThat(read((KEY + " \r\nmore\r\n").getBytes(UTF_8)))
        .isEqualTo(read((KEY + "\nmore\n").getBytes(UTF_8)))
        .isNotEqualTo(read((KEY + "\nother\n").getBytes(UTF_8)));
  }

  @Test
  void randomBytesAreTakenWhole() throws IOException {
    byte[] bytes = new byte[32];
    Arrays.fill(bytes, (byte) 0x80);
    bytes[31] = '\n';

    assertThat(read(bytes)).isEqualTo(Secret.fromMaterial(bytes));
  }

  @Test
  void aShortKeyIsRefusedWithoutBeingShown() {
    String shortKey = KEY.substring(1);

    assertThatThrownBy(() -> read((shortKey + "\r\n").getBytes(UTF_8)))
        .hasMessageContaining(folder.resolve("key") + " holds 31 characters")
        .hasMessageNotContaining(shortKey);
  }

  @Test
  void whatIsNoKeyFileIsNamed() {
    Path missing = folder.resolve("missing");

    assertThatThrownBy(() -> KeyFile.read(missing))
        .hasMessage("cannot read key file " + missing + ": no such file or directory");
    assertThatThrownBy(() -> KeyFile.read(folder)).hasMessageContaining("key file " + folder);
    assertThatThrownBy(() -> KeyFile.read(Path.of("/dev/zero")))
        .hasMessageContaining("/dev/zero is larger than");
  }

  @Test
  void usersWhoStartTogetherGetOnePrivateKey() throws Exception {
    Path file = folder.resolve("config/memlend/key");
    int racers = 8;
    var start = new CyclicBarrier(racers);
    Callable<Secret> firstUse =
        () -> {
          start.await();
          return KeyFile.readOrCreate(file);
        };

    var keys = new HashSet<Secret>();
    try (var threads = Executors.newFixedThreadPool(racers)) {
      for (var key : threads.invokeAll(Collections.nCopies(racers, firstUse))) {
        keys.add(key.get());
      }
    }

    assertThat(keys).containsExactly(KeyFile.read(file));
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file)))
        .isEqualTo("rw-------");
    assertThat(file.getParent().toFile().list()).containsExactly("key");
  }

  private Secret read(byte[] content) throws IOException {
    return KeyFile.read(Files.write(folder.resolve("key"), content));
  }
}
