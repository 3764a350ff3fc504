"""The planning problems as the papers state them, each given whole to HiGHS.

They share no code with the product, which they judge.
"""

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def quadratic_program(curvatures, costs, lower, upper, matrix, row_lower, row_upper):
    """Minimise Σ curvature x² / 2 + cost x."""
    matrix = sparse.csc_array(matrix)
    squared = np.flatnonzero(curvatures)
    model = highspy.HighsModel()
    lp = model.lp_
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = costs, lower, upper
    lp.row_lower_, lp.row_upper_ = row_lower, row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    model.hessian_.dim_ = len(costs)
    model.hessian_.start_ = np.searchsorted(squared, np.arange(len(costs) + 1))
    model.hessian_.index_, model.hessian_.value_ = squared, np.asarray(curvatures)[squared]
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("user_objective_scale", 10)
    solver.setOptionValue("user_bound_scale", 10)
    solver.setOptionValue("qp_iteration_limit", 100_000)
    solver.passModel(model)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, solver.getModelStatus()
    return np.array(solver.getSolution().col_value)


def _discounts(slots, kept):
    ages = np.subtract.outer(np.arange(slots), np.arange(slots))
    return np.where(ages >= 0, kept ** np.abs(ages), 0.0)


def offline_peak(load, capacity, discharge, kept, charge=np.inf):
    """Section 3.1 of Xu et al., for slots of an hour. The columns are the draws, then the peak."""
    slots = len(load)
    charges = np.c_[_discounts(slots, kept), np.zeros(slots)]
    idle = charges[:, :-1] @ load
    return linprog(
        np.r_[np.zeros(slots), 1],
        np.r_[charges, -charges, np.c_[np.eye(slots), -np.ones(slots)]],
        np.r_[capacity + idle, capacity - idle, np.zeros(slots)],
        bounds=[*zip(load - discharge, load + charge, strict=True), (None, None)],
    ).fun


def competitive_ratio(low, high, capacity, discharge, kept):
    """Theorem 3.2: one LP for each window, by Charnes and Cooper's change of variables.

    The columns are the scale, the loads, the estimates, and a whole offline plan for each estimate.
    """
    slots = len(low)
    eye, discounts = np.eye(slots), _discounts(slots, kept)

    def rows(scale, loads, estimates=None, plan=None, of=0):
        block = np.zeros((slots, 1 + slots * (2 + slots)))
        block[:, 0], block[:, 1 : 1 + slots] = scale, loads
        if estimates is not None:
            block[:, 1 + slots + of] = estimates
        if plan is not None:
            block[:, 1 + slots * (2 + of) :][:, :slots] = plan
        return block

    blocks = [rows(low, -eye), rows(-high, eye)]
    for now in range(slots):
        seen, unseen = np.diag(np.arange(slots) <= now) * 1.0, low * (np.arange(slots) > now)
        blocks += [
            rows(unseen, seen, -1, eye, now),
            rows(-discharge, 0, None, -eye, now),
            rows(-capacity, 0, None, discounts, now),
            rows(-capacity, 0, None, -discounts, now),
        ]
    matrix = np.vstack(blocks)

    def most(weights, reserve):
        gain, scale = np.zeros((2, matrix.shape[1]))
        gain[0], gain[1 : 1 + slots], scale[1 + slots : 1 + 2 * slots] = -reserve, weights, weights
        bounds = [(0, None)] + [(None, None)] * (len(gain) - 1)
        return -linprog(-gain, matrix, np.zeros(len(matrix)), [scale], [1], bounds).fun

    ratios = [most(eye[slot], discharge) for slot in range(slots)]
    for last in range(slots):
        for first in range(last + 1):
            reserve = capacity * (1 + (first > 0) * kept ** (last - first + 1))
            ratios.append(most(discounts[last] * (np.arange(slots) >= first), reserve))
    return max(ratios)


def least_squares_about_mean(excess, limits, needs):
    """Problem OC of Gan et al., by tangents to its squares. A lower bound, within 1e-6."""
    vehicle, slot = np.nonzero(limits)
    rates, slots = len(slot), len(excess)
    mean = (excess.sum() + needs.sum()) / slots
    solver = highspy.Highs()
    solver.silent()
    solver.addVars(rates, np.zeros(rates), limits[vehicle, slot])
    solver.addVars(2 * slots, np.r_[np.full(slots, -np.inf), np.zeros(slots)], [np.inf] * 2 * slots)
    solver.changeColsCost(slots, rates + slots + np.arange(slots), np.ones(slots))
    for index, need in enumerate(needs):
        own = np.flatnonzero(vehicle == index)
        solver.addRow(need, need, len(own), own, np.ones(len(own)))
    for index, fixed in enumerate(excess - mean):
        own = np.flatnonzero(slot == index)
        solver.addRow(fixed, fixed, len(own) + 1, [*own, rates + index], [-1] * len(own) + [1])
    while True:
        solver.run()
        offsets, squares = np.split(np.array(solver.getSolution().col_value)[rates:], 2)
        if offsets @ offsets - squares.sum() <= 1e-6 * squares.sum() + 1e-4:
            return squares.sum()
        for index, at in enumerate(offsets):
            columns = [rates + index, rates + slots + index]
            solver.addRow(-at * at, np.inf, 2, columns, [-2 * at, 1])


def price_control(total, buildings, stored, aggregate_after, battery, first_shares):
    """Problem PC of Xu et al. for one slot of an hour. Returns its loss, which is its objective
    negated, and a function that gives the loss of any shifts and shares.

    `buildings` has the rows capacity, discharge, dissipation and discomfort.
    """
    capacities, discharges, dissipations, discomforts = buildings
    count, drifted = len(stored), (1 - dissipations) * stored
    claims = battery.capacity_kwh * (1 + np.abs(battery.dissipation - dissipations) / dissipations)
    eye, ones, zeros = np.eye(count), np.ones((1, count)), np.zeros((1, count))
    solution = quadratic_program(
        np.r_[2 * discomforts, np.full(count, 2)],
        np.r_[np.zeros(count), -2 * first_shares],
        np.r_[np.maximum(-discharges, -capacities - drifted), np.zeros(count)],
        np.r_[capacities - drifted, discharges / battery.discharge_kw],
        np.block(
            [
                [ones, zeros],
                [zeros, ones],
                [eye, np.diag(claims - aggregate_after)],
                [-eye, np.diag(claims + aggregate_after)],
            ]
        ),
        np.r_[total, 1, np.full(2 * count, -np.inf)],
        # The charges come from a negotiation, which stops within its own tolerance.
        np.r_[total, 1, capacities - drifted + 1e-6, capacities + drifted + 1e-6],
    )

    def loss(shifts, shares):
        return discomforts @ shifts**2 + np.sum((shares - first_shares) ** 2)

    return loss(*np.split(solution, 2)), loss


def user_utility(users, draws):
    """Above that of each user's least draw. `users` has a row for each, as in its table."""
    least, most, low_price, high_price = np.transpose(users)
    above = draws - least
    return high_price @ above - ((high_price - low_price) / (most - least)) @ above**2 / 2


def welfare(users, costs, samples, capacity=None):
    """Problem (1) of Gan et al. for one slot, over equally likely samples. Returns the expected
    welfare and the capacity. `costs` has a price and a rise for capacity, energy and balancing.
    """
    least, most, low_price, high_price = np.transpose(users)
    (capacity_price, capacity_rise), *sources = costs
    prices, rises = np.transpose(sources)
    count, days = len(users), len(samples)
    curvatures = np.r_[np.tile(np.r_[(high_price - low_price) / (most - least), rises], days), 0]
    linear = np.r_[np.tile(np.r_[-high_price, prices], days), capacity_price * days]
    curvatures[-1] = capacity_rise * days
    each_day = np.array([np.r_[np.ones(count), -1, -1], np.r_[np.zeros(count), 1, 0]])
    solution = quadratic_program(
        curvatures,
        linear,
        np.r_[np.zeros(days * (count + 2)), capacity or 0],
        np.r_[
            np.tile(np.r_[most - least, most.sum(), most.sum()], days),
            most.sum() if capacity is None else capacity,
        ],
        np.c_[np.kron(np.eye(days), each_day), np.tile([0, -1], days)],
        np.full(2 * days, -np.inf),
        np.c_[samples - least.sum(), np.zeros(days)].ravel(),
    )
    return -(curvatures @ solution**2 / 2 + linear @ solution) / days, solution[-1]
