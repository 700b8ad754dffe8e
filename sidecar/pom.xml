<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.memlend</groupId>
    <artifactId>memlend</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>sidecar</artifactId>
  <description>The FUSE server: a file system over the cache.</description>

  <dependencies>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>cache-client</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>mount</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>node-plugin</artifactId>
      <!-- Only for the tests that restart a sidecar under the real plugin. -->
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <!-- The end-to-end tests and benchmarks use the tests' filer and kubelet. -->
        <artifactId>maven-jar-plugin</artifactId>
        <executions>
          <execution>
            <goals>
              <goal>test-jar</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-enforcer-plugin</artifactId>
        <executions>
          <execution>
            <id>module-boundary</id>
            <goals>
              <goal>enforce</goal>
            </goals>
            <configuration>
              <rules>
                <bannedDependencies>
                  <excludes>
                    <exclude>dev.memlend</exclude>
                    <exclude>io.fabric8</exclude>
                    <exclude>io.grpc</exclude>
                  </excludes>
                  <includes>
                    <include>dev.memlend:cache-client</include>
                    <include>dev.memlend:linux</include>
                    <include>dev.memlend:mount</include>
                    <include>dev.memlend:protocol</include>
                    <include>dev.memlend:node-plugin:*:*:test</include>
                    <include>io.grpc:*:*:*:test</include>
                  </includes>
                </bannedDependencies>
              </rules>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
