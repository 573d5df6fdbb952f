using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>What can be estimated for each z and ξ.</summary>
/// <param name="Gradients">The gradient.</param>
internal sealed record Targets<TZ, TX>(Func<TZ, Vec, Target<TX>> Gradients)
{
    /// <summary>The gradient with f as a last entry, if f is known.</summary>
    public Func<TZ, Vec, Target<TX>>? WithValues { get; init; }

    /// <summary>f alone, if that costs less.</summary>
    public Func<TZ, Vec, Target<TX>>? Values { get; init; }

    /// <summary>The gradient and f from inner draws made at an anchor, if plain draws jump as ξ moves.</summary>
    public Func<(TZ Z, Vec Anchor), Vec, Target<TX>>? FromAnchor { get; init; }

    /// <summary>The same, with laws that check the token before every draw and every step.</summary>
    public Targets<TZ, TX> Cancellable(CancellationToken token)
    {
        Target<TX> Checked(Target<TX> target) => target with { Law = target.Law.Cancellable(token) };
        Func<T, Vec, Target<TX>>? Each<T>(Func<T, Vec, Target<TX>>? targets) =>
            targets is null ? null : (z, xi) => Checked(targets(z, xi));
        return token.CanBeCanceled
            ? new(Each(Gradients)!)
            {
                WithValues = Each(WithValues),
                Values = Each(Values),
                FromAnchor = Each(FromAnchor),
            }
            : this;
    }
}
