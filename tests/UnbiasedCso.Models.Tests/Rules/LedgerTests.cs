using UnbiasedCso.Models.Backtests;
using static UnbiasedCso.Models.Tests.Markets;

namespace UnbiasedCso.Models.Tests;

public class LedgerTests
{
    [Fact]
    public void The_books_pay_cash_its_rate_and_charge_only_the_risky_trades()
    {
        var bare = Plan(
            Panel(22, 2, (_, i) => Math.Log(i == 0 ? 1.1 : 1)),
            2,
            Tiny with
            {
                Mandate = new() { CashRate = 0 },
            }
        );
        var plan = bare with { Quotes = bare.Quotes.WithCash(0.02, 2), CostRate = 0.01 };
        Ledger Two(Strategy strategy) =>
            Ledger.Empty.After(plan, strategy, [0.5, 0, 0.5]).After(plan, strategy, [0, 0, 1]);
        var (traded, ledger) = (0.55 / 1.06, Two(Strategy.Msv));
        Expect.Close(
            [0.06, 1.02 * (1 - 0.01 * traded) - 1, traded, 0.0055],
            [.. ledger.Returns, ledger.Traded, ledger.Paid]
        );
        Expect.Close([0.06, 0.02, 0], [.. Two(Strategy.Benchmark).Returns, Two(Strategy.Benchmark).Paid]);

        var (own, index) = (new Performance([0.3, -0.1, 0.1], 4, 0.02), new Performance([0.1, -0.1, 0], 4));
        Expect.Close(
            [0.8, 0.2, 2, 0],
            [own.Sharpe, own.TrackingError(index), own.Beta(index), new Performance([0.1, 0.1 + 1e-16], 4).Sharpe]
        );
    }
}
