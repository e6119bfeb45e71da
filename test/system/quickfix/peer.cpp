// The two ends of an order flow, on QuickFIX C++.
//   peer executor CFG [quiet]                      fills every order
//   peer trader CFG COUNT WINDOW PAUSE_US [quiet]  sends COUNT orders, with at most WINDOW unanswered
// Each prints a line for every application message and Reject that it receives.
#include <chrono>
#include <condition_variable>
#include <iostream>
#include <mutex>
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketAcceptor.h>
#include <quickfix/SocketInitiator.h>
#include <string>
#include <thread>
#include <unistd.h>
#include <vector>

static bool quiet = false;

static void print(const FIX::Message &message) {
  if (!quiet) std::cout << "received " + message.toString() + "\n" << std::flush;
}

static FIX::Message newMessage(const std::string &type) {
  FIX::Message message;
  message.getHeader().setField(35, type);
  return message;
}

struct Peer : FIX::NullApplication {
  void fromAdmin(const FIX::Message &message, const FIX::SessionID &) throw() override {
    if (message.getHeader().getField(35) == "3") print(message);
  }
};

struct Executor : Peer {
  int fills = 0;

  void fromApp(const FIX::Message &order, const FIX::SessionID &id) throw() override {
    print(order);
    if (order.getHeader().getField(35) != "D") return;
    const std::string version = id.getBeginString();
    FIX::Message report = newMessage("8");
    for (int tag : {11, 38, 54, 55}) report.setField(tag, order.getField(tag));
    for (int tag : {17, 37}) report.setField(tag, std::to_string(fills + 1));
    for (int tag : {14, 32}) report.setField(tag, order.getField(38));
    for (int tag : {6, 31}) report.setField(tag, "12.3");
    report.setField(39, "2");
    if (version < "FIX.4.3") report.setField(20, "0");
    if (version > "FIX.4.0") {
      report.setField(150, version < "FIX.4.3" ? "2" : "F");
      report.setField(151, "0");
    }
    fills++;
    FIX::Session::sendToTarget(report, id);
  }
};

struct Trader : Peer {
  std::mutex mutex;
  std::condition_variable changed;
  std::vector<bool> isFilled;
  int fills = 0;
  bool hasLoggedOn = false;

  void onLogon(const FIX::SessionID &) override {
    std::lock_guard<std::mutex> lock(mutex);
    hasLoggedOn = true;
    changed.notify_one();
  }

  void fromApp(const FIX::Message &report, const FIX::SessionID &) throw() override {
    print(report);
    if (report.getHeader().getField(35) != "8") return;
    std::lock_guard<std::mutex> lock(mutex);
    const int number = std::stoi(report.getField(11));
    if (!isFilled.at(number)) fills++;
    isFilled[number] = true;
    changed.notify_one();
  }

  template <class Condition> void waitUntil(Condition condition) {
    std::unique_lock<std::mutex> lock(mutex);
    changed.wait(lock, condition);
  }

  // Returns the seconds from the first order to the last report.
  double trade(const FIX::SessionID &id, int count, int window, int pause) {
    waitUntil([&] { return hasLoggedOn; });
    const auto start = std::chrono::steady_clock::now();
    for (int number = 1; number <= count; number++) {
      waitUntil([&] { return number - fills <= window; });
      FIX::Message order = newMessage("D");
      order.setField(11, std::to_string(number));
      order.setField(21, "1");
      order.setField(38, "100");
      order.setField(40, "2");
      order.setField(44, "12.3");
      order.setField(54, "1");
      order.setField(55, "ACME");
      if (id.getBeginString().getString() > "FIX.4.1") order.setField(FIX::TransactTime());
      FIX::Session::sendToTarget(order, id);
      if (pause > 0) std::this_thread::sleep_for(std::chrono::microseconds(pause));
    }
    waitUntil([&] { return fills == count; });
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
};

int main(int argc, char **argv) {
  quiet = std::string(argv[argc - 1]) == "quiet";
  FIX::SessionSettings settings(argv[2]);
  FIX::FileStoreFactory stores(settings);
  if (std::string(argv[1]) == "executor") {
    Executor executor;
    FIX::SocketAcceptor acceptor(executor, stores, settings);
    acceptor.start();
    std::cout << "ready" << std::endl;
    for (;;) pause();
  }
  Trader trader;
  const int count = std::stoi(argv[3]);
  trader.isFilled.resize(count + 1);
  FIX::SocketInitiator initiator(trader, stores, settings);
  initiator.start();
  const double seconds = trader.trade(*settings.getSessions().begin(), count, std::stoi(argv[4]), std::stoi(argv[5]));
  std::cout << "finished " + std::to_string(seconds) + "\n" << std::flush;
  _exit(0);
}
